/* Finds the functions of other files without dlsym(), which may allocate and changes dlerror(). */
#pragma once

#include "reading.h"

#pragma GCC visibility push(hidden)

/* The first definition after ours, or with `is_last` the last one; zero if there is none. */
uintptr_t foldt_next_symbol(const char *name, bool is_last);

/* %r11 points to a word, which gets the next definition of the name that follows it. */
void foldt_look_up_next(const struct registers *saved);

#pragma GCC visibility pop
