/* Decodes jumps, exceptions, fibers and forks. */
#include "decode/flow.h"

#include "decode/captures.h"
#include "sites/selection.h"

/* A call this far above a thread's outermost frame is on a stack that nobody has announced. */
#define FOREIGN_BYTES (8 << 20)

static bool is_left(const struct thread *thread, const struct frame *frame, uint32_t sp, int margin)
{
    bool handler = on_signal_stack(thread, (uint32_t)frame->exit_word);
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

/* Whether the running context has a frame at or above `sp`. */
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

/* Whether code that runs at `sp` may have been called by the frames of an unannounced fiber. */
static bool continues(uint64_t base, const struct context *context, uint32_t sp)
{
    const struct frame *top = context->stack.top;
    uint32_t lowest = frame_is_root(top) ? (uint32_t)base : record_word(top->exit_word);
    return (int32_t)((uint32_t)base - sp) >= 0 && (int32_t)(lowest - sp) < UNANNOUNCED_REACH;
}

static bool runs_at(const struct thread *thread, uint32_t sp)
{
    if (thread->fiber & FIBER_UNANNOUNCED)
        return continues(thread->fiber, &thread->context, sp);
    const struct frame *top = thread->context.stack.top;
    if (!thread->fiber)
        return sp - thread->own_stack < thread->own_stack_bytes ||
               (!frame_is_root(top) && (uint32_t)below(top, sp) + OWN_REACH < 2 * OWN_REACH);
    const struct fiber *fiber = g_tree_lookup(thread->fibers->by_base, (void *)thread->fiber);
    return !fiber || sp - (uint32_t)fiber->base < fiber->bytes;
}

/* Events have only the low half of an address, so each high half that a fiber has is tried. */
static struct fiber *find_fiber(struct decoder *decoder, uint32_t sp)
{
    const struct fibers *fibers = decoder->thread->fibers;
    for (struct fiber *next = fibers_from(fibers, 0); next && !(next->base & FIBER_UNANNOUNCED);
         next = fibers_from(fibers, (next->base | UINT32_MAX) + 1)) {
        struct fiber *found = fibers_around(fibers, next->base >> 32 << 32 | sp);
        decoder->cost += COST_OF_RECORD;
        if (found)
            return found;
    }
    struct fiber *fiber = fibers_from(fibers, FIBER_UNANNOUNCED | sp);
    return fiber && continues(fiber->base, &fiber->context, sp) ? fiber : NULL;
}

bool follow_stack(struct decoder *decoder, uint32_t sp, bool is_call)
{
    struct thread *thread = decoder->thread;
    if (!thread->own_stack_bytes || decoder->sites->calls_only || on_signal_stack(thread, sp) ||
        runs_at(thread, sp))
        return true;
    if (decoder->batch.count > 0)
        return false;
    bool is_own = sp - thread->own_stack < thread->own_stack_bytes;
    struct fiber *target = is_own ? NULL : find_fiber(decoder, sp);
    /* A call at the fiber's outermost frame shows that a new fiber has reused the stack. */
    if (target && is_call && target->base == (FIBER_UNANNOUNCED | sp))
        target = NULL;
    uint64_t left = frame_is_root(thread->context.stack.top) ? thread->fiber : 0;
    if (!target && !is_own) {
        if (!frame_is_root(thread->context.stack.top) && is_call)
            decoder_warn(decoder,
                         "the program switches stacks by means of its own, so foldt tells them "
                         "apart by their addresses; on those stacks, a call over %d bytes "
                         "beneath its caller shows as an outermost one",
                         UNANNOUNCED_REACH);
        target = fibers_add(thread->fibers, FIBER_UNANNOUNCED | sp, 0);
        decoder->cost += COST_OF_OBJECT;
    }
    switch_to(thread, target);
    if (left & FIBER_UNANNOUNCED && left != thread->fiber)
        g_tree_remove(thread->fibers->by_base, (void *)left);
    return true;
}

static enum progress jump(struct decoder *decoder, uint64_t sp, bool near)
{
    struct thread *thread = decoder->thread;
    /* A fiber that never finished may have had its stack in a frame that is long gone. */
    bool stays = near && !thread->fiber && spans(decoder, (uint32_t)sp);
    struct fiber *target = stays ? NULL : fibers_around(thread->fibers, sp);
    bool is_unannounced = !stays && !target && thread->own_stack_bytes &&
                          (uint32_t)sp - thread->own_stack >= thread->own_stack_bytes;
    if (is_unannounced && !follow_stack(decoder, (uint32_t)sp, false))
        return RECORD_LATER;
    if (!is_unannounced && (target ? target->base : 0) != thread->fiber) {
        if (decoder->batch.count > 0)
            return RECORD_LATER;
        switch_to(thread, target);
    }
    return land(decoder, (uint32_t)sp);
}

static enum progress leave_unwound(struct decoder *decoder, uint32_t number)
{
    struct sites *sites = decoder->sites;
    const struct site *site = !sites->recorded && sites_of_frame(sites, number, false)
                                  ? sites_resolve(sites, number)
                                  : sites_known(sites, number);
    if (!site || site->role == SITE_SKIPPED || decoder->thread->values_state == VALUES_COMING)
        return RECORD_DONE;
    const struct frame *frame = decoder->thread->context.stack.top;
    for (size_t count = 1; !frame_is_root(frame); frame = walk_out(decoder, frame), count++) {
        if (!frame_is_probed(frame) && frame->public.proc == site->proc) {
            decoder->abandoned = count;
            captures_drop_below(decoder->thread, (uint32_t)frame->exit_word);
            break;
        }
    }
    return RECORD_DONE;
}

static enum progress decode_fork(struct decoder *decoder, enum note_type type, void *token)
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
        decoder->cost += COST_OF_BYTE * (sizeof *copy + context_bytes(&copy->context) +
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
        return decode_fork(decoder, type, GSIZE_TO_POINTER(payload));
    case NOTE_LANDING:
        return follow_stack(decoder, (uint32_t)payload, false) ? land(decoder, (uint32_t)payload)
                                                               : RECORD_LATER;
    case NOTE_UNWOUND:
        return leave_unwound(decoder, (uint32_t)payload);
    case NOTE_JUMP:
    case NOTE_NEAR_JUMP:
        return jump(decoder, payload, type == NOTE_NEAR_JUMP);
    case NOTE_FIBER_END:
        g_tree_remove(thread->fibers->by_base, (void *)thread->fiber);
        return RECORD_DONE;
    case NOTE_THREAD_END:
        decoder->abandoned = frame_height(thread->context.stack.top);
        return RECORD_DONE;
    case NOTE_PAUSE:
        decoder->pauses++;
        g_queue_clear_full(&decoder->ended_threads, thread_free);
        return RECORD_DONE;
    case NOTE_OPERAND:
        thread->operand = payload;
        return RECORD_DONE;
    case NOTE_FIBER:
        fibers_add(thread->fibers, payload, thread->operand);
        decoder->cost += COST_OF_OBJECT;
        return RECORD_DONE;
    case NOTE_THREAD_STACK:
        /* A new thread may have the memory of fibers that never finished. */
        if (!thread->own_stack_bytes)
            fibers_remove(thread->fibers, payload, thread->operand);
        thread->own_stack = (uint32_t)payload;
        thread->own_stack_bytes = (uint32_t)MIN(thread->operand, UINT32_MAX);
        return RECORD_DONE;
    case NOTE_NO_STUB:
        decoder_warn(decoder, "%s",
                     payload == CALLER_IS_GENERATED
                         ? "a function that generated code has called, as under Java or Node, has "
                           "its exit at once, so its duration and its callees' stacks are wrong"
                         : "some functions exit ahead of their tail calls, which then show "
                           "their caller's caller; build with -fno-optimize-sibling-calls");
        return RECORD_DONE;
    case NOTE_SIGNAL_STACK:
        thread->signal_stack = (uint32_t)payload;
        thread->signal_stack_bytes = (uint32_t)MIN(thread->operand, INT32_MAX);
        return RECORD_DONE;
    default:
        return decoder_reject(decoder, "the trace has a note of an unknown type");
    }
}
