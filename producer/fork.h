/* Passes a thread's stack on to the child that it forks. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

void foldt_follow_forks(void);

#pragma GCC visibility pop
