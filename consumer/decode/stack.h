/* The stack of one thread, as its events imply it.
 *
 * Every event of a batch must show its own stack, so no frame changes while a batch is decoded. A
 * call makes a new frame in the batch, and those still open are stored in the array afterwards. */
#pragma once

#include <foldt/event.h>
#include <glib.h>
#include <ringbuf/record.h>

#define STACK_LIMIT (1 << 26)

/* Set in the `exit_word` of a frame that no hook can end. */
#define FRAME_HOOKLESS (UINT64_C(1) << 32)
/* The bits from here up count a hookless frame's exits, or else the earlier frames of a chain. */
#define FRAME_COUNT_SHIFT 33

/* A frame that has made a tail call waits for its chain's exit record: see <ringbuf/stubs.h>. After
 * the chain's first frame, `exit_word` has one of these kinds, which no record has. */
#define EXIT_WORD_EXITED 4 /* has had its exit event; kept only as its callee's caller */
#define EXIT_WORD_CHAINED 5

struct frame {
    foldt_frame public;
    /* The low half of the record that will end the frame: a stack pointer and a kind. In a hookless
     * frame, it only hints that calls from further down the stack are the frame's own. */
    uint64_t exit_word;
};

struct stack {
    struct frame *top;
    struct frame *frames; /* frames[0] stands for foldt_root() */
    size_t capacity;
};

void stack_init(struct stack *stack);
void stack_clear(struct stack *stack);

/* Moves the frames from a batch into the array. False past STACK_LIMIT, or without memory. */
bool stack_store_frames(struct stack *stack);

/* For these, the frames must have been stored. */
void stack_reserve(struct stack *stack, size_t height);
void stack_remove(struct stack *stack, struct frame *frame);
struct stack stack_copy(const struct stack *stack);

static inline struct frame *frame_caller(const struct frame *frame)
{
    return (struct frame *)frame->public.caller;
}

static inline bool frame_is_root(const struct frame *frame)
{
    return frame->public.depth == 0;
}

/* Counts the frames from this one outwards, which may differ from its depth. */
static inline size_t frame_height(const struct frame *frame)
{
    size_t height = 0;
    for (; !frame_is_root(frame); frame = frame_caller(frame))
        height++;
    return height;
}

static inline bool frame_is_probed(const struct frame *frame)
{
    return frame->exit_word & FRAME_HOOKLESS;
}

static inline uint32_t frame_exits(const struct frame *frame)
{
    return frame_is_probed(frame) ? (uint32_t)(frame->exit_word >> FRAME_COUNT_SHIFT) : 0;
}

static inline bool exit_word_is(uint64_t exit_word, unsigned kind)
{
    return (exit_word & (FRAME_HOOKLESS | RECORD_KIND_MASK)) == kind;
}

/* Whether the record is a tail call by the frame with that exit word. */
static inline bool is_tail_call_of(uint64_t exit_word, uint64_t record)
{
    return (uint32_t)record == exit_word - RECORD_EXIT + TAIL_OFFSET &&
           exit_word_is(exit_word, RECORD_EXIT);
}

/* Whether the record ends that frame and then earlier ones of its chain. */
static inline bool ends_chained(uint64_t exit_word, uint64_t record)
{
    return exit_word_is(exit_word, EXIT_WORD_CHAINED) &&
           (uint32_t)record == (uint32_t)exit_word - EXIT_WORD_CHAINED + RECORD_EXIT;
}

/* A frame's exit word after its tail call. Zero if its chain is at the limit, or if its caller is a
 * probe's box, which may hide a chain. */
static inline uint64_t exit_word_in_chain(uint64_t record, uint64_t callers_exit_word)
{
    uint64_t word = record_word(record), before = (callers_exit_word >> FRAME_COUNT_SHIFT) + 1;
    if (record_word(callers_exit_word) != word)
        return word | RECORD_EXIT;
    return callers_exit_word & FRAME_HOOKLESS || before >= TAIL_CHAIN_LIMIT
               ? 0
               : before << FRAME_COUNT_SHIFT | word | EXIT_WORD_CHAINED;
}

static inline uint64_t exit_word_after_exit(uint32_t word)
{
    return (uint64_t)TAIL_CHAIN_LIMIT << FRAME_COUNT_SHIFT | word | EXIT_WORD_EXITED;
}

/* How far down the machine stack `sp` is from the frame. Only low halves are known, so it is right
 * for less than 2 GiB. */
static inline int32_t below(const struct frame *frame, uint32_t sp)
{
    return (int32_t)(((uint32_t)frame->exit_word & ~7U) - sp);
}
