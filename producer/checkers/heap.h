/* What the wrappers of allocators share. A block is reported after it is allocated, and before it
 * is freed, so that the times are in the true order.
 *
 * One wrapped function may call another, as new calls malloc, and the block must count once. No
 * state says that a call is open, since an exception may end it and a new-handler may run within
 * it. Instead the outer function looks at what the inner one has last reported. */
#pragma once

#include "wrappers.h"

#pragma GCC visibility push(hidden)

/* heap.c */

/* These two go around a call that allocates. The second returns the block. */
void foldt_heap_allocating(void);
void *foldt_heap_allocated(void *block, size_t bytes, uintptr_t caller);

/* These two go around a call that frees. `has_failed` says that the block is still there. */
void foldt_heap_freeing(void *block);
void foldt_heap_freed(void *block, bool has_failed);

/* Says what cannot be seen, in a text that follows `subject`. If `spoils_leaks`, a block may be
 * seen at one end of its life only. */
void foldt_heap_unseen(const char *subject, const char *text, bool spoils_leaks);

/* A sanitizer reports each block through its hooks, and the wrappers are to jump to it, so that its
 * own stacks and checks stay as they are. */
extern bool foldt_heap_is_sanitized;

/* Whether the function is in the library that has the real malloc. */
bool foldt_heap_is_allocators(const void *function);

/* new.c, if it is linked: looks up the real operators, and says what is unseen. */
__attribute__((weak)) void foldt_new_start(void);

/* imports.c: says which libraries call an allocator's functions that are not wrapped for them. */
void foldt_heap_check_imports(void);

/* The object that tools/allocators.c makes, if there is one. The list ends in NULL. */
extern const char *const foldt_allocator_functions_[] __attribute__((weak));
extern const int foldt_has_named_allocator_ __attribute__((weak));

#pragma GCC visibility pop
