/* A line of execution with a stack of its own: a thread's, or a fiber's. */
#pragma once

#include "decode/choices.h"

/* What a hook sent of a call's arguments, kept for its exit. */
struct kept_call {
    uint64_t call;
    uint32_t depth, token_count;
};

struct context {
    struct stack stack;
    struct choices choices;
    GArray *kept_calls, *kept_tokens; /* NULL until needed */
};

void context_init(struct context *context);
void context_clear(struct context *context);

/* Keeps a call's tokens for its exit. It must be the deepest call that has any. */
void context_keep_call(struct context *context, const foldt_frame *frame, const uint64_t *tokens,
                       size_t count);

/* Its stack must be settled. */
struct context context_copy(const struct context *context);

/* About how much memory it holds. */
size_t context_bytes(const struct context *context);

static inline void context_swap(struct context *a, struct context *b)
{
    struct context other = *a;
    *a = *b;
    *b = other;
}

/* The stacks other than the threads' own in one process, with the contexts that wait on them. It is
 * counted with g_rc_box_acquire(). */
struct fibers {
    GTree *by_base;
};

/* The base of a fiber that no note has announced is this bit and the low half of an address just
 * above its frames. It has no bytes. */
#define FIBER_UNANNOUNCED (UINT64_C(1) << 63)

struct fiber {
    uint64_t base, bytes;
    struct context context; /* blank while it runs */
};

/* A copy of `model`, or none if that is NULL. */
struct fibers *fibers_new(const struct fibers *model);
void fibers_release(struct fibers *fibers);
size_t fibers_bytes(const struct fibers *fibers);

/* Both remove those that overlap the range. */
void fibers_remove(struct fibers *fibers, uint64_t base, uint64_t bytes);
struct fiber *fibers_add(struct fibers *fibers, uint64_t base, uint64_t bytes);

struct fiber *fibers_around(const struct fibers *fibers, uint64_t address);

/* The first whose base is no lower, or NULL. */
struct fiber *fibers_from(const struct fibers *fibers, uint64_t base);
