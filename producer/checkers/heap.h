/* What the wrappers of allocators share. A block is reported after it is allocated, and before it
 * is freed, so that the times are in the true order.
 *
 * One wrapped function may call another, as new calls malloc, and the block must count once. No
 * state says that a call is open, since an exception may end it and a new-handler may run within
 * it. Instead the outer function looks at what the inner one has last reported. */
#pragma once

#include "wrappers.h"

#pragma GCC visibility push(hidden)

/* Whether to report. The first call that returns true also sets the wrappers up. */
bool foldt_heap_is_watched(void);

/* Runs `work` without reporting its allocations, and preserves errno. */
void foldt_heap_run_unreported(void (*work)(void));

/* These two go around a call that allocates. The second returns the block. */
void foldt_heap_allocating(void);
void *foldt_heap_allocated(void *block, size_t bytes, uintptr_t caller);

/* These two go around a call that frees. `has_failed` says that the block is still there. */
void foldt_heap_freeing(void *block);
void foldt_heap_freed(void *block, bool has_failed);

/* Reports a blind spot, as `subject` followed by `text`. `spoils_leaks` says that a block's
 * allocation or free may be missed. */
void foldt_heap_unseen(const char *subject, const char *text, bool spoils_leaks);

/* If set, a sanitizer's hooks report the blocks. The wrappers then tail-call the sanitizer, which
 * keeps its own stacks and checks as they are. */
extern bool foldt_heap_is_sanitized;

/* Whether the function is in the library that has the real malloc. */
bool foldt_heap_is_allocators(const void *function);

struct cxx_operator {
    struct replacement replacement;
    bool is_silent; /* the functions that it calls report its blocks */
};

/* The forms of new and delete, up to a NULL, if new.c is linked. */
extern struct cxx_operator *const foldt_cxx_operators[] __attribute__((weak));

/* The object that tools/allocators.c makes, if there is one. The list ends in NULL. */
extern const char *const foldt_allocator_functions_[] __attribute__((weak));
extern const int foldt_has_named_allocator_ __attribute__((weak));

#pragma GCC visibility pop
