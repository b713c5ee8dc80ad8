/* The decoder's state, and the operations that all kinds of record share. */
#pragma once

#include "decode/batch.h"
#include "decode/context.h"
#include "decode/cost.h"
#include "decode/source.h"

/* What a hook has sent ahead of its event. */
struct capture {
    uint32_t word;   /* the low half of its event's record */
    uint32_t caller; /* the site to which the call returns, or zero */
    unsigned first_token;
};

#define CAPTURE_LIMIT 64 /* nested in one thread */

struct thread {
    uint32_t number; /* zero until its first event */
    int32_t process, thread_id;

    struct context context; /* the running one */
    struct context own;     /* the thread's own while a fiber runs; else blank */
    uint64_t fiber;         /* the base of the running one, or zero */
    struct fibers *fibers;  /* shared with the process's other threads */
    uint32_t signal_stack, signal_stack_bytes;
    uint32_t own_stack, own_stack_bytes; /* zero bytes if it is not known */
    uint64_t operand;                    /* from NOTE_OPERAND */
    uint64_t stamps[ATTRIBUTE_COUNT];    /* the latest value of each stamp */

    /* What has come ahead of a probe's event. */
    const struct site *mark;
    enum { VALUES_NONE, VALUES_COMING, VALUES_READY } values_state;
    GArray *tokens;

    /* What has come ahead of hooks' events, and its tokens. */
    GArray *captures, *captured;
};

#define ENDED_THREAD_LIMIT 64

struct decoder {
    struct sites *sites;
    GPtrArray *threads;         /* by slot */
    GHashTable *forks;          /* copies of threads, by token */
    GQueue ended_threads;       /* the latest threads that ended inside a call */
    GHashTable *given_warnings; /* so that none is repeated */
    uint64_t events, calls, lost;
    uint64_t missed;   /* of the events, those that were only numbered */
    uint64_t gapped;   /* of the lost, those that were in gaps */
    uint64_t restarts; /* from a checkpoint, after a gap */
    uint64_t pauses;   /* between the windows of a duty cycle */
    uint32_t thread_count;
    bool times_calls; /* it fills in the batch's durations */
    bool broken;      /* it has passed its cost_limit, or has warned why it cannot go on */
    uint64_t cost, cost_limit;

    /* What is left of the delivery. */
    struct thread *thread;
    const uint64_t *next, *end;
    const uint64_t *batch_start;    /* the first record of the batch */
    const struct site *first_block; /* of the call just decoded, if its event is still to add */
    size_t abandoned; /* frames that get their exceptions before the next record is read */

    struct batch batch;
};

void decoder_init(struct decoder *decoder, struct sites *sites);
void decoder_clear(struct decoder *decoder);

/* Counts events lost between two batches, of which `numbered` have used up event numbers. */
static inline void decoder_note_gap(struct decoder *decoder, uint64_t lost, uint64_t numbered)
{
    decoder->lost += lost;
    decoder->gapped += lost;
    decoder->missed += numbered;
}

/* Forgets every thread, but goes on numbering. */
void decoder_forget(struct decoder *decoder);

/* The caller must set its `fibers`. */
struct thread *thread_new(void);
void thread_free(void *data);

enum progress {
    RECORD_DONE,
    RECORD_AGAIN, /* it has had part of its effect */
    RECORD_LATER, /* it must wait for the next batch */
};

/* Warns, unless the same has been said already. */
G_GNUC_PRINTF(2, 3) void decoder_warn(struct decoder *decoder, const char *format, ...);

/* Also counts the record's event as lost. */
#define decoder_reject(decoder, ...) \
    ((decoder)->lost++, decoder_warn(decoder, __VA_ARGS__), RECORD_DONE)

/* Adds the event that ends a frame, and takes the frame out. Returns false if that must wait for
 * the next batch. */
bool decoder_close(struct decoder *decoder, struct frame *frame, enum foldt_port port,
                   uint32_t site);

/* Moves the batch's frames to their thread. No event may point to them. */
void decoder_store_frames(struct decoder *decoder);

/* Gives the stamp a new value, for the batch's events from that rank on. */
static inline void decoder_take_stamp(struct decoder *decoder, const struct attribute *stamp,
                                      uint64_t value, size_t rank)
{
    struct batch *batch = &decoder->batch;
    uint64_t *latest = decoder->thread->stamps;
    EACH_ATTRIBUTE (row) {
        for (size_t at = batch->stamped; row->stamp_note && at < rank; at++)
            batch->stamps[row - attribute_table][at] = latest[row - attribute_table];
    }
    batch->stamped = rank;
    /* A signal handler may have come between reading a clock and sending it. */
    latest += stamp - attribute_table;
    *latest = stamp->never_falls ? MAX(*latest, value) : value;
}

static inline bool on_signal_stack(const struct thread *thread, uint32_t sp)
{
    return sp - thread->signal_stack < thread->signal_stack_bytes;
}

/* A call this far beneath its caller may be on another stack: see follow_stack(). */
#define OWN_REACH 65536
#define UNANNOUNCED_REACH 4096

/* Whether the record's stack pointer is less than `reach` beneath the exit word's. */
static inline bool is_within_reach(uint64_t exit_word, uint64_t record, uint32_t reach)
{
    return (uint32_t)(exit_word - record - 4) < reach;
}

static inline uint32_t thread_reach(const struct thread *thread)
{
    return !thread->own_stack_bytes            ? INT32_MAX - 3
           : thread->fiber & FIBER_UNANNOUNCED ? UNANNOUNCED_REACH
                                               : OWN_REACH;
}

/* frame_caller(), charging the cost of a walk that may be long. */
static inline struct frame *walk_out(struct decoder *decoder, const struct frame *frame)
{
    decoder->cost += COST_OF_STEP;
    return frame_caller(frame);
}

#define PREFETCH_RECORDS 128

/* The decoder's state, as the quick loops keep it in registers. */
struct cursor {
    const uint64_t *next, *end;
    struct frame *top, *fresh;
    struct foldt_step *step, *call;
    uint64_t calls, rank;
};

static inline struct cursor cursor_load(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    size_t room = MIN((size_t)(decoder->end - decoder->next), BATCH_EVENTS - batch->count);
    return (struct cursor){
        .next = decoder->next,
        .end = decoder->next + room,
        .top = decoder->thread->context.stack.top,
        .fresh = &batch->frames[batch->frame_count],
        .step = &batch->steps[batch->count],
        .call = &batch->calls[batch->call_count],
        .calls = decoder->calls,
        .rank = step_bits(0, batch->count, 0),
    };
}

static inline void cursor_store(struct decoder *decoder, const struct cursor *at)
{
    struct batch *batch = &decoder->batch;
    decoder->next = at->next;
    decoder->calls = at->calls;
    decoder->thread->context.stack.top = at->top;
    batch->count = (size_t)(at->step - batch->steps);
    batch->call_count = (size_t)(at->call - batch->calls);
    batch->frame_count = (size_t)(at->fresh - batch->frames);
}
