/* Decodes the calls and exits of automatically traced functions.
 *
 * A function may be left without its exit hook running, as by longjmp. Unless a note has said
 * so, the stack pointer of the next record shows it. The abandoned frame gets an exception event.
 */
#include "decode/parts.h"

_Static_assert(RECORD_EXIT + 1 == RECORD_SITE, "a frame's ending is its first record less one");

/* An exit needs no look-up: it is the record that the top frame waits for. Branching on that beats
 * the branch-free way by half, as the processor learns the program's patterns. */
void decode_hooks_quickly(struct decoder *decoder)
{
    struct site *const *table = decoder->sites->table;
    const size_t table_length = decoder->sites->table_length;
    struct cursor at = cursor_load(decoder);

    for (; at.next < at.end; at.next++) {
        uint64_t record = __atomic_load_n(at.next, __ATOMIC_RELAXED);
        if ((uint32_t)record == at.top->ending) {
            *at.step++ = (struct foldt_step){&at.top->public, at.rank | FOLDT_EXIT};
            at.rank += step_bits(0, 1, 0);
            at.top = frame_caller(at.top);
            continue;
        }
        size_t index = record_site(record) >> SITE_SHIFT;
        const struct site *site = G_LIKELY(index < table_length) ? table[index] : NULL;
        if (G_UNLIKELY((int32_t)((uint32_t)at.top->ending - (uint32_t)record) < 4))
            break;
        if (G_UNLIKELY(!site)) {
            if (record_site(record) == NO_SITE && record_kind(record) == RECORD_EXIT &&
                decoder->sites->skipping)
                continue;
            break;
        }
        if (G_UNLIKELY(record_kind(record) != RECORD_SITE || site->role != SITE_HOOK)) {
            if (site->role == SITE_SKIPPED && (record & RECORD_EXIT))
                continue;
            break;
        }
        *at.fresh = (struct frame){
            {site->proc, &at.top->public, ++at.calls, at.top->public.depth + 1, site->number},
            (uint32_t)record - 1};
        at.top = at.fresh++;
        *at.step++ = (struct foldt_step){&at.top->public, at.rank | FOLDT_CALL};
        *at.call++ = (struct foldt_step){&at.top->public, at.rank | FOLDT_CALL};
        at.rank += step_bits(0, 1, 0);
    }
    cursor_store(decoder, &at);
}

void decode_calls_quickly(struct decoder *decoder)
{
    struct cursor at = cursor_load(decoder);
    for (; at.next < at.end; at.next++) {
        uint64_t record = __atomic_load_n(at.next, __ATOMIC_RELAXED);
        if (record_kind(record) == RECORD_EXIT)
            continue;
        const struct site *site = sites_known(decoder->sites, record_site(record));
        if (G_UNLIKELY(!site || record_kind(record) != RECORD_SITE || site->role != SITE_HOOK))
            break;
        *at.fresh = (struct frame){
            {site->proc, &at.top->public, ++at.calls, at.top->public.depth + 1, site->number}, 0};
        *at.step++ = *at.call++ = (struct foldt_step){&at.fresh++->public, at.rank | FOLDT_CALL};
        at.rank += step_bits(0, 1, 0);
    }
    cursor_store(decoder, &at);
}

static enum progress enter(struct decoder *decoder, const struct site *site, uint32_t sp)
{
    struct stack *stack = &decoder->thread->context.stack;
    struct frame *top = stack->top;
    /* The portable hooks of a function that gcc has inlined share its caller's stack pointer. */
    decoder->abandoned = frames_left(decoder, sp, site->portable ? 0 : 1, true);
    if (decoder->abandoned > 0)
        return RECORD_AGAIN;
    if (frame_is_probed(top) && below(top, sp) < 1)
        top->ending = top->ending >> 32 << 32 | (sp + 8);
    if (site->role == SITE_SKIPPED)
        return RECORD_DONE;
    struct frame frame = {
        {site->proc, &top->public, ++decoder->calls, top->public.depth + 1, site->number},
        sp | RECORD_EXIT};
    stack->top = batch_new_frame(&decoder->batch, frame);
    batch_add(&decoder->batch, stack->top, FOLDT_CALL, 0);
    stack->top = decoder->sites->is_flat ? top : stack->top;
    decoder->first_block = decoder->sites->is_flat ? NULL : site->first_block;
    return RECORD_DONE;
}

/* A portable exit hook may run further down the stack than its entry hook did, because of alloca.
 */
static bool ends(const struct frame *frame, const struct site *site, uint64_t record)
{
    if (!site || !site->portable)
        return frame->ending == (uint32_t)record;
    return !frame_is_probed(frame) && frame->public.proc == site->proc &&
           below(frame, record_word(record)) >= 0;
}

static enum progress leave(struct decoder *decoder, const struct site *site, uint64_t record)
{
    struct frame *frame = decoder->thread->context.stack.top;
    size_t above = 0, abandoned = 0;
    for (; !frame_is_root(frame) && !ends(frame, site, record); frame = walk_out(decoder, frame)) {
        above++;
        abandoned = frame_is_probed(frame) ? abandoned : above;
    }
    /* It may be that of a function that is skipped. */
    if (frame_is_root(frame) && !site && decoder->sites->skipping)
        return RECORD_DONE;
    if (frame_is_root(frame))
        return decoder_reject(
            decoder,
            "%s returns from a call that is not on its thread's stack; the program may "
            "switch stacks by means of its own",
            site ? foldt_label(site->proc) : "a function");
    decoder->abandoned = abandoned;
    if (abandoned > 0)
        return RECORD_AGAIN;
    return decoder_close(decoder, frame, FOLDT_EXIT, 0) ? RECORD_DONE : RECORD_LATER;
}

/* The compiler marks blocks also in functions that are not traced. */
enum progress decode_block(struct decoder *decoder, uint32_t number)
{
    const struct site *site = sites_known(decoder->sites, number);
    if (!site || site->role != SITE_BLOCK)
        return RECORD_DONE;
    struct frame *frame = decoder->thread->context.stack.top;
    while (!frame_is_root(frame) && frame->public.proc != site->proc)
        frame = walk_out(decoder, frame);
    if (!frame_is_root(frame))
        batch_add(&decoder->batch, frame, FOLDT_BLOCK, site->number);
    return RECORD_DONE;
}

enum progress decode_hook(struct decoder *decoder, const struct site *site, uint64_t record)
{
    if (decoder->sites->is_flat && record_kind(record) == RECORD_EXIT)
        return RECORD_DONE;
    if (!site)
        return leave(decoder, NULL, record);
    if (site->role == SITE_BLOCK)
        return decoder_reject(
            decoder, "the trace has a garbled event; the program may have overwritten its ring");
    if (record_kind(record) == RECORD_SITE)
        return enter(decoder, site, record_word(record) + (site->nested ? 8 : 0));
    return site->role == SITE_SKIPPED ? RECORD_DONE : leave(decoder, site, record);
}
