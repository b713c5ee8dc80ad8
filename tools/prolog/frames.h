/* What only Prolog can tell of its frames and choice points. Each is named by its place in the
 * local stack, so that of two that are alive the older has the lower number. */
#ifndef PROLOG_FRAMES_H
#define PROLOG_FRAMES_H

#include "predicates.h"

typedef uintptr_t place;

/* Zero for the outermost. */
place frame_parent(place frame);

const struct predicate *frame_predicate(place frame);

/* Whether any of the choice points from `choice` down to the frame offers an alternative. */
bool frame_has_alternative(place frame, place choice);

/* The mark of the line in the clause of `caller` that has led to `frame`; zero if it is unknown. */
uint32_t frame_call_site(place frame, place caller);

/* Writes the arguments as a probe's values. */
void frame_write_args(place frame);

#endif
