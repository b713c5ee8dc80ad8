/* What the parts of the decoder share. */
#ifndef DECODE_PARTS_H
#define DECODE_PARTS_H

#include <ringbuf/record.h>

#include "decode/decoder.h"

/* What became of a record. */
enum progress {
    RECORD_DONE,
    RECORD_AGAIN, /* it has had part of its effect */
    RECORD_LATER, /* it must wait for the next batch */
};

/* Warns, unless the same has been said already. */
G_GNUC_PRINTF(2, 3) void decoder_complain(struct decoder *decoder, const char *format, ...);

/* The same, of an event that is lost. */
#define decoder_reject(decoder, ...) \
    ((decoder)->lost++, decoder_complain(decoder, __VA_ARGS__), RECORD_DONE)

/* Adds the event that ends a frame, and takes the frame out. Returns false if that must wait for
 * the next batch. */
bool decoder_close(struct decoder *decoder, struct frame *frame, enum foldt_port port,
                   uint32_t site);

/* Moves the batch's frames to their thread. No event may point to them. */
void decoder_settle(struct decoder *decoder);

/* Empties the batch. Returns whether a hook's record is next, with nothing left from before it. */
bool decoder_is_at_ease(struct decoder *decoder);

static inline bool on_signal_stack(const struct thread *thread, uint32_t sp)
{
    return sp - thread->signal_stack < thread->signal_stack_bytes;
}

/* A call this far beneath its caller may be on another stack: see follow_stack(). */
#define OWN_REACH 65536
#define UNANNOUNCED_REACH 4096

/* Whether the record's stack pointer is beneath the frame with that ending, and near it. */
static inline bool is_within_reach(uint64_t ending, uint64_t record, uint32_t reach)
{
    return (uint32_t)(ending - record - 4) < reach;
}

static inline uint32_t thread_reach(const struct thread *thread)
{
    return !thread->own_stack_bytes            ? INT32_MAX - 3
           : thread->fiber & FIBER_UNANNOUNCED ? UNANNOUNCED_REACH
                                               : OWN_REACH;
}

/* The caller, for a walk that may be long. */
static inline struct frame *walk_out(struct decoder *decoder, const struct frame *frame)
{
    decoder->effort += EFFORT_STEP;
    return frame_caller(frame);
}

/* The functions named "quickly" decode all the ordinary records of their kind that come next; the
 * others decode any one. */

/* hooks.c */
void decode_hooks_quickly(struct decoder *decoder);
void decode_calls_quickly(struct decoder *decoder); /* instead, if the sites are flat */
/* `site` is NULL for an exit with NO_SITE. */
enum progress decode_hook(struct decoder *decoder, const struct site *site, uint64_t record);
enum progress decode_block(struct decoder *decoder, uint32_t number);
enum progress decode_tail_call(struct decoder *decoder, uint64_t record);

/* flow.c */
enum progress decode_flow(struct decoder *decoder, enum note_type type, uint64_t payload);

/* Switches to the context that runs at `sp`, if the program has changed stacks without a note.
 * Returns false if that must wait for the next batch. */
bool follow_stack(struct decoder *decoder, uint32_t sp, bool is_call);

/* How many frames, from the top, are gone if code runs at `sp`: those less than `margin` above it.
 * If that is a guess from an event alone, a stack pointer far out of bounds ends none. */
size_t frames_left(struct decoder *decoder, uint32_t sp, int margin, bool guessing);

/* captures.c */
void captures_take_note(struct thread *thread, enum note_type type, uint64_t payload);

static inline bool captures_pending(const struct thread *thread)
{
    return thread->captures && thread->captures->len > 0;
}

/* Gives what was captured for this record to the batch's last event, if the record made one. */
void captures_claim(struct decoder *decoder, struct site *site, uint64_t record, bool has_event);

/* The same for the exit of a chain of tail calls, which gives one event for each of its frames. */
void captures_share(struct decoder *decoder, uint64_t record);

/* Forgets the captures of hooks that will never be returned to. */
void captures_drop_below(struct thread *thread, uint32_t sp);
void captures_drop_all(struct thread *thread);

foldt_variables captured_args(struct batch *batch, const struct values *values, bool is_exit);

/* probes.c */
void decode_probes_quickly(struct decoder *decoder);
enum progress decode_probe(struct decoder *decoder, const struct site *site, uint64_t record);

/* Opens or closes a box without an event. `above` is the rest of the note's payload. */
void probes_bridge(struct decoder *decoder, enum note_type type, const struct site *site,
                   uint32_t above);

/* gaps.c */
enum progress decode_gap(struct decoder *decoder, enum note_type type, uint64_t payload);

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

#endif
