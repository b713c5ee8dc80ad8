/* A run of decoded events of one thread. */
#pragma once

#include "decode/stack.h"
#include "decode/values.h"

/* Few enough to stay in the first-level cache while every monitor reads them. */
#define BATCH_EVENTS 512

struct batch {
    struct foldt_batch public;
    size_t count, call_count, frame_count;
    uint32_t other_ports; /* a bit for each port that it may have, besides call and exit */
    struct foldt_step steps[BATCH_EVENTS];
    struct foldt_step calls[BATCH_EVENTS]; /* again, for the many monitors that want no more */
    struct frame frames[BATCH_EVENTS];     /* an event makes one at most */

    /* For the accessors. */
    struct sites *sites;
    struct scratch scratch;
    struct values *values[BATCH_EVENTS]; /* where a step has STEP_HAS_VALUES */
    size_t stamped; /* the steps with stamps here; later ones use the thread's */
    uint64_t stamps[ATTRIBUTE_COUNT][BATCH_EVENTS];
    bool has_durations;
    uint64_t durations[BATCH_EVENTS];
    const struct thread *thread;

    /* If not zero, the batch has no events, and is a sample of its thread's stack. */
    uint64_t sampled_ns;
    uint64_t cpu_ns;
    bool knows_cpu;
};

#define STEP_HAS_VALUES 0x100

static inline struct batch *batch_of(const foldt_event *event)
{
    return (struct batch *)event->batch;
}

/* `site` is the number of the event's own site; zero stands for that of its frame. */
static inline uint64_t step_bits(enum foldt_port port, size_t rank, uint32_t site)
{
    return (uint64_t)site << 32 | rank << 16 | port;
}

static inline size_t step_rank(const struct foldt_step *step)
{
    return (uint16_t)(step->bits >> 16);
}

static inline bool batch_full(const struct batch *batch)
{
    return batch->count == BATCH_EVENTS;
}

static inline struct frame *batch_new_frame(struct batch *batch, struct frame model)
{
    batch->frames[batch->frame_count] = model;
    return &batch->frames[batch->frame_count++];
}

static inline void batch_add(struct batch *batch, const struct frame *frame, enum foldt_port port,
                             uint32_t site)
{
    struct foldt_step step = {&frame->public, step_bits(port, batch->count, site)};
    batch->steps[batch->count++] = step;
    batch->other_ports |= UINT32_C(1) << port;
    if (port == FOLDT_CALL)
        batch->calls[batch->call_count++] = step;
}

static inline void batch_attach(struct batch *batch, struct values *values)
{
    struct foldt_step *step = &batch->steps[batch->count - 1];
    batch->values[batch->count - 1] = values;
    step->bits |= STEP_HAS_VALUES;
    if ((uint8_t)step->bits == FOLDT_CALL)
        batch->calls[batch->call_count - 1] = *step;
}
