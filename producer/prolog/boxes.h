/* The Byrd boxes of the calling thread, as SWI-Prolog's ports imply them.
 *
 * The tracer leaves much out: the redo of each box around a choice point, the redo at a choice
 * point in hidden code, the end of a frame that shift/1 or an overflow takes away. But each port
 * names its frame, and that says which boxes must be open. The events that make them so come first.
 */
#ifndef PROLOG_BOXES_H
#define PROLOG_BOXES_H

#include "frames.h"

/* Returns false without memory. */
bool boxes_call(place frame, place parent, const struct predicate *predicate);

/* `choice` is the newest choice point. */
void boxes_exit(place frame, place choice);

void boxes_redo(place frame);

/* By DECLARED_FAIL or DECLARED_EXCEPTION. */
void boxes_leave(place frame, enum declared_site how);

/* That of the innermost open box that has events; zero if there is none. */
place boxes_open_frame(void);

void boxes_free(void);

#endif
