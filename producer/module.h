/* Starts the monitoring of this module, before its other constructors. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* Has the consumer load this module, then lets its hooks run. */
void foldt_module_start(const struct writer *writer);

#pragma GCC visibility pop
