/* Decodes the calls and exits of automatically traced functions.
 *
 * A function may be left without its exit hook running, as by longjmp. The stack pointer of the next
 * record shows it, and the abandoned frame then gets an exception event. */
#include <ringbuf/record.h>

#include "decode/decoder.h"

_Static_assert(FOLDT_CALL == 0 && FOLDT_EXIT == 1, "the port is computed from the kind");
_Static_assert(RECORD_EXIT == 4 && RECORD_CALL == 5 && RECORD_LEAVE == 6 && RECORD_ENTER == 7,
               "bit 2 marks a hook's record, and bit 0 a call");

/* Whether a call or an exit comes next is hard to predict, so both take the same path: the frame
 * above the top is always written, and the top moves by arithmetic. */
void decode_hooks_quickly(struct decoder *decoder)
{
    struct batch *batch = &decoder->batch;
    struct stack *stack = &decoder->thread->stack;
    struct site *const *table = decoder->sites->table;
    const size_t table_length = decoder->sites->table_length;
    struct frame *top = &stack->frames[stack->top];
    struct foldt_step *step = &batch->steps[batch->count];
    uint64_t calls = decoder->calls;
    const uint64_t *next = decoder->next;
    const uint64_t *end = next + MIN((size_t)(decoder->end - next), BATCH_EVENTS - batch->count);

    for (; next < end; next++) {
        uint64_t record = __atomic_load_n(next, __ATOMIC_RELAXED);
        size_t index = record_site(record) >> SITE_SHIFT;
        if (G_UNLIKELY(!(record & 4) || index >= table_length || !table[index]))
            break;
        const struct site *site = table[index];
        if (G_UNLIKELY(site->role != SITE_HOOK)) {
            if (site->role == SITE_SKIPPED)
                continue;
            break;
        }
        size_t is_call = record & 1;
        uint32_t sp = record_word(record);
        top[1].proc = site->proc;
        top[1].call = calls + 1;
        top[1].depth = top->depth + 1;
        top[1].tag = site->tag;
        top[1].sp = sp;
        struct frame *frame = top + is_call;
        /* A call must be below the top frame, and an exit level with it. */
        if (G_UNLIKELY((uint32_t)below(top, sp) - (uint32_t)is_call > (-(uint32_t)is_call >> 1) ||
                       frame->proc != site->proc))
            break;
        step->proc = site->proc;
        step->caller = frame[-1].proc;
        step->call = frame->call;
        step->depth = frame->depth;
        step->tag = frame->tag + 1 - (uint32_t)is_call;
        step++;
        calls += is_call;
        top = frame + is_call - 1;
    }
    decoder->next = next;
    decoder->calls = calls;
    stack->top = (size_t)(top - stack->frames);
    batch->count = (size_t)(step - batch->steps);
}

static void close_top(struct decoder *decoder, enum foldt_port port)
{
    struct stack *stack = &decoder->thread->stack;
    const struct frame *top = &stack->frames[stack->top--];
    batch_add(&decoder->batch, top, top->tag | port);
}

static enum progress enter(struct decoder *decoder, const struct site *site, uint32_t sp, bool exact)
{
    struct stack *stack = &decoder->thread->stack;
    struct frame *top = &stack->frames[stack->top];
    /* The portable hooks of a function that gcc has inlined share its caller's stack pointer. */
    if (stack->top > 0 && below(top, sp) < (exact ? 1 : 0)) {
        close_top(decoder, FOLDT_EXCEPTION);
        return RECORD_AGAIN;
    }
    top[1] = (struct frame){site->proc, ++decoder->calls, top->depth + 1, site->tag, sp, 0};
    stack->top++;
    batch_add(&decoder->batch, top + 1, site->tag | FOLDT_CALL);
    return RECORD_DONE;
}

/* A portable exit hook may run further down the stack than its entry hook did, because of alloca. */
static bool ends(const struct frame *frame, const struct site *site, uint32_t sp, bool exact)
{
    return exact ? frame->sp == sp : frame->proc == site->proc && below(frame, sp) >= 0;
}

static enum progress leave(struct decoder *decoder, const struct site *site, uint32_t sp, bool exact)
{
    const struct stack *stack = &decoder->thread->stack;
    size_t index = stack->top;
    while (index > 0 && !ends(&stack->frames[index], site, sp, exact))
        index--;
    if (index == 0)
        return decoder_reject(decoder, "%s returns from a call that is not on its thread's stack",
                              foldt_label(site->proc));
    while (stack->top > index && decoder->batch.count < BATCH_EVENTS)
        close_top(decoder, FOLDT_EXCEPTION);
    if (decoder->batch.count == BATCH_EVENTS)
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
    if (site->role == SITE_SKIPPED)
        return RECORD_DONE;
    uint32_t sp = record_word(record);
    switch (record_kind(record)) {
    case RECORD_CALL:
        return enter(decoder, site, site->role == SITE_NESTED_HOOK ? sp + 8 : sp, true);
    case RECORD_ENTER:
        return enter(decoder, site, sp, false);
    default:
        return leave(decoder, site, sp, record_kind(record) == RECORD_EXIT);
    }
}
