/* Decodes the notes that move control without a return: jumps, exceptions, fibers and forks. */
#include "decode/parts.h"

/* A call this far above a thread's outermost frame is on a stack that nobody has announced. */
#define FOREIGN_BYTES (8 << 20)

static bool is_left(const struct thread *thread, const struct frame *frame, uint32_t sp, int margin)
{
    bool handler = on_signal_stack(thread, (uint32_t)frame->ending);
    return handler != on_signal_stack(thread, sp) ? handler : below(frame, sp) < margin;
}

size_t frames_left(struct decoder *decoder, uint32_t sp, int margin, bool guessing)
{
    const struct thread *thread = decoder->thread;
    size_t count = 0, left = 0;
    const struct frame *frame = thread->context.stack.top, *outermost = NULL;
    for (; !frame_is_root(frame); frame = walk_out(decoder, frame)) {
        count++;
        if (frame_is_probed(frame))
            continue;
        if (!is_left(thread, frame, sp, margin))
            return left;
        left = count;
        outermost = frame;
    }
    return guessing && outermost && below(outermost, sp) < -FOREIGN_BYTES ? 0 : left;
}

static enum progress land(struct decoder *decoder, uint32_t sp)
{
    decoder->abandoned = frames_left(decoder, sp, 0, false);
    captures_drop_below(decoder->thread, sp);
    return RECORD_DONE;
}

/* Whether the running context's own frames reach up to there. */
static bool spans(struct decoder *decoder, uint32_t sp)
{
    const struct frame *frame = decoder->thread->context.stack.top;
    while (!frame_is_root(frame) && (frame_is_probed(frame) || below(frame, sp) < 0))
        frame = walk_out(decoder, frame);
    return !frame_is_root(frame);
}

static void switch_to(struct thread *thread, struct fiber *target)
{
    struct fiber *source =
        thread->fiber ? g_tree_lookup(thread->fibers->by_base, (void *)thread->fiber) : NULL;
    if (source || !thread->fiber) {
        context_swap(&thread->context, source ? &source->context : &thread->own);
    } else {
        context_clear(&thread->context);
        context_init(&thread->context);
    }
    context_swap(&thread->context, target ? &target->context : &thread->own);
    thread->fiber = target ? target->base : 0;
}

static enum progress jump(struct decoder *decoder, uint64_t sp, bool near)
{
    struct thread *thread = decoder->thread;
    /* A fiber that never finished may have had its stack in a frame that is long gone. */
    bool stays = near && !thread->fiber && spans(decoder, (uint32_t)sp);
    struct fiber *target = stays ? NULL : fibers_around(thread->fibers, sp);
    if ((target ? target->base : 0) != thread->fiber) {
        if (decoder->batch.count > 0)
            return RECORD_LATER;
        switch_to(thread, target);
    }
    return land(decoder, (uint32_t)sp);
}

static enum progress pass_on(struct decoder *decoder, enum note_type type, void *token)
{
    if (decoder->batch.count > 0)
        return RECORD_LATER;
    struct thread *thread = decoder->thread, *copy = g_hash_table_lookup(decoder->forks, token);
    if (type == NOTE_FORK) {
        copy = g_new(struct thread, 1);
        *copy = (struct thread){.context = context_copy(&thread->context),
                                .own = context_copy(&thread->own),
                                .fiber = thread->fiber,
                                .fibers = fibers_new(thread->fibers)};
        g_hash_table_insert(decoder->forks, token, copy);
        decoder->effort += EFFORT_BYTE * (sizeof *copy + context_bytes(&copy->context) +
                                          context_bytes(&copy->own) + fibers_bytes(copy->fibers));
    } else if (copy) {
        context_swap(&thread->context, &copy->context);
        context_swap(&thread->own, &copy->own);
        thread->fiber = copy->fiber;
        struct fibers none = *thread->fibers;
        *thread->fibers = *copy->fibers;
        *copy->fibers = none;
        g_hash_table_remove(decoder->forks, token);
    }
    return RECORD_DONE;
}

enum progress decode_flow(struct decoder *decoder, enum note_type type, uint64_t payload)
{
    struct thread *thread = decoder->thread;
    switch (type) {
    case NOTE_FORK:
    case NOTE_FORKED:
        return pass_on(decoder, type, GSIZE_TO_POINTER(payload));
    case NOTE_LANDING:
        return land(decoder, (uint32_t)payload);
    case NOTE_JUMP:
    case NOTE_NEAR_JUMP:
        return jump(decoder, payload, type == NOTE_NEAR_JUMP);
    case NOTE_FIBER_END:
        g_tree_remove(thread->fibers->by_base, (void *)thread->fiber);
        return RECORD_DONE;
    case NOTE_THREAD_END:
        decoder->abandoned = frame_height(thread->context.stack.top);
        return RECORD_DONE;
    case NOTE_SIZE:
        thread->size = payload;
        return RECORD_DONE;
    case NOTE_FIBER:
        fibers_add(thread->fibers, payload, thread->size);
        decoder->effort += EFFORT_OBJECT;
        return RECORD_DONE;
    case NOTE_SIGNAL_STACK:
        thread->signal_stack = (uint32_t)payload;
        thread->signal_stack_bytes = (uint32_t)MIN(thread->size, INT32_MAX);
        return RECORD_DONE;
    default:
        return decoder_reject(decoder, "the trace has a note of an unknown type");
    }
}
