/* A run of decoded events of one thread. */
#ifndef DECODE_BATCH_H
#define DECODE_BATCH_H

#include "decode/stack.h"

/* Few enough to stay in the first-level cache while every monitor reads them. */
#define BATCH_EVENTS 512

struct batch {
    struct foldt_batch public;
    size_t count;

    /* Rather than copy a stack for each event, the thread's own is wound back and forth through the
     * batch for whoever asks. It is as it was after `applied` events. */
    struct stack *stack;
    size_t applied;

    struct foldt_step steps[BATCH_EVENTS];
};

static inline struct batch *batch_of(const foldt_event *event)
{
    return (struct batch *)event->batch;
}

static inline enum foldt_port step_port(const struct foldt_step *step)
{
    return (enum foldt_port)(step->tag & 0xff);
}

static inline void batch_add(struct batch *batch, const struct frame *frame, uint32_t tag)
{
    batch->steps[batch->count++] =
        (struct foldt_step){frame->proc, frame[-1].proc, frame->call, frame->depth, tag};
}

/* Winds the stack so that the frame of that event is on top. */
const struct stack *batch_stack_at(struct batch *batch, size_t index);

/* Winds the stack to the end of the batch, where decoding goes on. */
void batch_finish(struct batch *batch);

#endif
