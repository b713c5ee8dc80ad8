/* Decodes the calls and exits of automatically traced functions.
 *
 * A function may be left without its exit hook running, as by longjmp. The stack pointer of the
 * next record shows it, and the abandoned frame then gets an exception event. */
#include <ringbuf/record.h>

#include "decode/decoder.h"

_Static_assert(RECORD_EXIT + 1 == RECORD_SITE, "a frame's ending is its first record less one");

/* An exit needs no look-up: it is the record that the top frame waits for. Branching on that beats
 * the branch-free way by half, as the processor learns the program's patterns. */
void decode_hooks_quickly(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    struct site *const *table = decoder->sites->table;
    const size_t table_length = decoder->sites->table_length;
    struct frame *top = decoder->thread->stack.top, *fresh = &batch->frames[batch->frame_count];
    struct foldt_step *step = &batch->steps[batch->count], *call = &batch->calls[batch->call_count];
    uint64_t calls = decoder->calls, rank = step_bits(0, batch->count, 0);
    const uint64_t *next = decoder->next;
    const uint64_t *end = next + MIN((size_t)(decoder->end - next), BATCH_EVENTS - batch->count);

    for (; next < end; next++) {
        uint64_t record = __atomic_load_n(next, __ATOMIC_RELAXED);
        if ((uint32_t)record == top->ending) {
            *step++ = (struct foldt_step){&top->public, rank | FOLDT_EXIT};
            rank += step_bits(0, 1, 0);
            top = frame_caller(top);
            continue;
        }
        size_t index = record_site(record) >> SITE_SHIFT;
        const struct site *site = G_LIKELY(index < table_length) ? table[index] : NULL;
        if (G_UNLIKELY(!site || (int32_t)((uint32_t)top->ending - (uint32_t)record) < 4))
            break;
        if (G_UNLIKELY(record_kind(record) != RECORD_SITE || site->role != SITE_HOOK)) {
            if (site->role == SITE_SKIPPED && (record & RECORD_EXIT))
                continue;
            break;
        }
        *fresh =
            (struct frame){{site->proc, &top->public, ++calls, top->public.depth + 1, site->number},
                           (uint32_t)record - 1};
        top = fresh++;
        *step++ = (struct foldt_step){&top->public, rank | FOLDT_CALL};
        *call++ = (struct foldt_step){&top->public, rank | FOLDT_CALL};
        rank += step_bits(0, 1, 0);
    }
    decoder->next = next;
    decoder->calls = calls;
    decoder->thread->stack.top = top;
    batch->count = (size_t)(step - batch->steps);
    batch->call_count = (size_t)(call - batch->calls);
    batch->frame_count = (size_t)(fresh - batch->frames);
}

static void close_top(struct decoder *decoder, enum foldt_port port)
{
    struct stack *stack = &decoder->thread->stack;
    batch_add(&decoder->batch, stack->top, port, 0);
    stack->top = frame_caller(stack->top);
}

static enum progress enter(struct decoder *decoder, const struct site *site, uint32_t sp)
{
    struct stack *stack = &decoder->thread->stack;
    struct frame *top = stack->top;
    /* The portable hooks of a function that gcc has inlined share its caller's stack pointer. */
    if (below(top, sp) < (site->portable ? 0 : 1)) {
        if (frame_is_root(top))
            top->ending = FRAME_HOOKLESS | (sp + 8);
        else
            close_top(decoder, FOLDT_EXCEPTION);
        return RECORD_AGAIN;
    }
    if (site->role == SITE_SKIPPED)
        return RECORD_DONE;
    struct frame frame = {
        {site->proc, &top->public, ++decoder->calls, top->public.depth + 1, site->number},
        sp | RECORD_EXIT};
    stack->top = batch_new_frame(&decoder->batch, frame);
    batch_add(&decoder->batch, stack->top, FOLDT_CALL, 0);
    return RECORD_DONE;
}

/* A portable exit hook may run further down the stack than its entry hook did, because of alloca.
 */
static bool ends(const struct frame *frame, const struct site *site, uint64_t record)
{
    if (!site->portable)
        return frame->ending == (uint32_t)record;
    return frame->public.proc == site->proc && below(frame, record_word(record)) >= 0;
}

static enum progress leave(struct decoder *decoder, const struct site *site, uint64_t record)
{
    const struct stack *stack = &decoder->thread->stack;
    const struct frame *frame = stack->top;
    while (!frame_is_root(frame) && !ends(frame, site, record))
        frame = frame_caller(frame);
    if (frame_is_root(frame))
        return decoder_reject(decoder, "%s returns from a call that is not on its thread's stack",
                              foldt_label(site->proc));
    while (stack->top != frame && !batch_full(&decoder->batch))
        close_top(decoder, FOLDT_EXCEPTION);
    if (batch_full(&decoder->batch))
        return RECORD_LATER;
    close_top(decoder, FOLDT_EXIT);
    return RECORD_DONE;
}

enum progress decode_hook(struct decoder *decoder, uint64_t record)
{
    const struct site *site = sites_resolve(decoder->sites, record_site(record));
    if (!site)
        return decoder_reject(decoder, "the trace has an event outside every module; the program "
                                       "may have overwritten its ring");
    if (record_kind(record) == RECORD_SITE)
        return enter(decoder, site, record_word(record) + (site->nested ? 8 : 0));
    return site->role == SITE_SKIPPED ? RECORD_DONE : leave(decoder, site, record);
}
