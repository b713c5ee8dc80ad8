/* Whether a function can be patched. */
#pragma once

#include "patch/sweep.h"

/* The reason for code that is never called, such as `_start`. */
extern const char not_a_function[];

/* Where the jump goes: after any endbr64, which an indirect call may need. */
uint64_t patch_point(const binary *file, uint64_t start);

/* Why the function must be left alone, as a clause that lasts; NULL if it can be patched. */
const char *patch_obstacle(const binary *file, const struct sweep *sweep,
                           const struct function *function);
