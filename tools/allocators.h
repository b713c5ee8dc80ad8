/* foldt cc --allocator: wrappers for the functions of an allocator that have names of their own. */
#pragma once

#include "toolchain.h"

/* Adds to a link command the wrappers of the functions in `list`, which is the option's value and a
 * comma, and those of the libraries that are linked. Returns false after complaining. */
bool allocators_wrap(GStrvBuilder *command, const char *list, bool has_jemalloc, bool has_tcmalloc,
                     bool is_cxx);
