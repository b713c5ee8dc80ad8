/* Shows where in its trace an execution stands. */
#pragma once

#include <foldt/event.h>

/* The event with its attributes and, if asked, its stack, as a new string of lines. */
char *position_text(const foldt_event *event, bool with_stack);
