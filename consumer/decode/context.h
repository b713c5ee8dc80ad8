/* A line of execution with a stack of its own: a thread's, or a fiber's. */
#pragma once

#include "decode/choices.h"

/* What a hook sent of a call's arguments, kept for its exit. */
struct kept_call {
    uint64_t call;
    uint32_t depth, token_count;
};

/* When a call began, or was last redone. */
struct start {
    uint64_t call, time;
    uint32_t depth;
};

struct context {
    struct stack stack;
    struct choices choices;
    GArray *kept_calls, *kept_tokens, *starts; /* NULL until needed */
    size_t start_count;
};

void context_init(struct context *context);
void context_clear(struct context *context);

/* Keeps a call's tokens for its exit. It must be the deepest call that has any. */
void context_keep_call(struct context *context, const foldt_frame *frame, const uint64_t *tokens,
                       size_t count);

/* The stack's frames must have been stored. */
struct context context_copy(const struct context *context);

/* An estimate. */
size_t context_bytes(const struct context *context);

static inline void context_swap(struct context *a, struct context *b)
{
    struct context other = *a;
    *a = *b;
    *b = other;
}

/* The fibers of one process: its stacks other than the threads' own. A GRcBox. */
struct fibers {
    GTree *by_base;
};

/* Set in the base of a fiber that no note announced. The rest of that base is the low half of an
 * address just above its frames, and its `bytes` is zero. */
#define FIBER_UNANNOUNCED (UINT64_C(1) << 63)

struct fiber {
    uint64_t base, bytes;
    struct context context; /* blank while it runs */
};

/* A copy of `model`, or an empty set if that is NULL. */
struct fibers *fibers_new(const struct fibers *model);
void fibers_release(struct fibers *fibers);
size_t fibers_bytes(const struct fibers *fibers);

/* Both remove the fibers that overlap the range. */
void fibers_remove(struct fibers *fibers, uint64_t base, uint64_t bytes);
struct fiber *fibers_add(struct fibers *fibers, uint64_t base, uint64_t bytes);

struct fiber *fibers_around(const struct fibers *fibers, uint64_t address);

/* The first fiber at or above `base`, or NULL. */
struct fiber *fibers_from(const struct fibers *fibers, uint64_t base);
