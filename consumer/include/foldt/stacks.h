/* Counters by stack. Part of <foldt/monitor.h>.
 *
 * The container numbers each distinct stack of procedures that it is shown, from 1; the empty one
 * is 0. That number is also the way to keep a stack beyond its event. */
#ifndef FOLDT_STACKS_H
#define FOLDT_STACKS_H

#include <foldt/containers.h>

#pragma GCC visibility push(default)

typedef struct foldt_stacks {
    struct foldt_stack_node {
        uint64_t count;
        const foldt_procedure *proc;
        uint32_t caller;
        uint32_t callees[3]; /* some that it has had lately, or zero */
    } * nodes;
    size_t size, room;
    foldt_map by_caller_and_proc;
    /* For each thread and depth, the last call that has been numbered there. */
    struct foldt_stack_memo {
        uint64_t call;
        uint32_t stack;
    } * memos;
    size_t depths;
    uint32_t thread_slot; /* whose those are */
    foldt_array other_memos;
} foldt_stacks;

uint32_t foldt_stack_number_slowly(foldt_stacks *stacks, const foldt_event *event);

/* The number of the event's stack. It takes no longer for a deep one. */
static inline uint32_t foldt_stack_number(foldt_stacks *stacks, const foldt_event *event)
{
    const foldt_frame *frame = foldt_stack(event);
    size_t depth = frame->depth;
    if (__builtin_expect(depth - 1 < stacks->depths &&
                             event->batch->thread_slot == stacks->thread_slot &&
                             stacks->memos[depth - 1].call == frame->caller->call,
                         1)) {
        const uint32_t *callees = stacks->nodes[stacks->memos[depth - 1].stack].callees;
        uint32_t number = callees[frame->proc->id % 3];
        if (__builtin_expect(stacks->nodes[number].proc == frame->proc, 1)) {
            stacks->memos[depth] = (struct foldt_stack_memo){frame->call, number};
            return number;
        }
    }
    return foldt_stack_number_slowly(stacks, event);
}

/* Adds to a numbered stack's counter. To subtract, add the negated amount. */
static inline void foldt_stack_add(foldt_stacks *stacks, uint32_t stack, uint64_t amount)
{
    stacks->nodes[stack].count += amount;
}

static inline void foldt_count_stack(foldt_stacks *stacks, const foldt_event *event,
                                     uint64_t amount)
{
    foldt_stack_add(stacks, foldt_stack_number(stacks, event), amount);
}

/* For `.merge`. A stack need not have the same number in both. */
void foldt_merge_stacks(foldt_stacks *sum, const foldt_stacks *part);

/* The number of a stack with one more procedure, as its innermost. */
uint32_t foldt_stack_with(foldt_stacks *stacks, uint32_t stack, const foldt_procedure *proc);

/* Every stack that has been numbered is below this. */
static inline uint32_t foldt_stack_limit(const foldt_stacks *stacks)
{
    return (uint32_t)stacks->size;
}

static inline uint64_t foldt_stack_count(const foldt_stacks *stacks, uint32_t stack)
{
    return stacks->nodes[stack].count;
}

/* The innermost procedure of a stack that is not empty, and the stack without it. */
static inline const foldt_procedure *foldt_stack_proc(const foldt_stacks *stacks, uint32_t stack)
{
    return stacks->nodes[stack].proc;
}

static inline uint32_t foldt_stack_caller(const foldt_stacks *stacks, uint32_t stack)
{
    return stacks->nodes[stack].caller;
}

/* "main > parse > next", interned. Of a deep stack, the middle is left out. */
const char *foldt_stack_text(const foldt_stacks *stacks, uint32_t stack);

/* Adds the counters up by procedure: in `self` those of the stacks that end in it, and in `total`
 * those of the stacks that have it, however often. */
void foldt_stacks_by_proc(const foldt_stacks *stacks, foldt_proc_counts *self,
                          foldt_proc_counts *total);

#pragma GCC visibility pop

#endif
