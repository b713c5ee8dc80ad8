/* Tells the consumer of each frame that an exception leaves, wherever it is then caught. */
#pragma once

#include "state.h"
#include <unwind.h>

#pragma GCC visibility push(hidden)

void foldt_note_unwound(struct _Unwind_Context *context);

#pragma GCC visibility pop
