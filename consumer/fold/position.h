/* Shows where in its trace an execution stands. */
#ifndef FOLD_POSITION_H
#define FOLD_POSITION_H

#include <foldt/event.h>

/* The event with its attributes and, if asked, its stack, as a new string of lines. */
char *position_text(const foldt_event *event, bool with_stack);

#endif
