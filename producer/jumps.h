/* Tells the consumer when the program leaves frames or changes stacks by the C library's means. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

void foldt_note_landing(enum note_type type, uintptr_t sp);

/* These come ahead of Boost.Context's jump_fcontext and make_fcontext. */
void foldt_note_boost_jump(uintptr_t from, uintptr_t to);
void foldt_note_boost_fiber(uintptr_t top, size_t bytes);

#pragma GCC visibility pop
