/* Bridges gaps. */
#include "decode/gaps.h"

#include "decode/captures.h"
#include "decode/flow.h"
#include "decode/probes.h"

static void miss(struct decoder *decoder, uint64_t events)
{
    decoder->events += events;
    decoder_note_gap(decoder, events, events);
}

static void enter_unseen(struct decoder *decoder, const struct site *site, uint32_t calls_ago)
{
    struct thread *thread = decoder->thread;
    struct stack *stack = &thread->context.stack;
    uint32_t sp = record_word(thread->operand) + site->kind->stack_offset;
    follow_stack(decoder, sp & ~(uint32_t)TAIL_OFFSET, false);
    uint64_t exit_word = frame_is_probed(stack->top)
                             ? sp | RECORD_EXIT
                             : exit_word_in_chain(sp, stack->top->exit_word);
    /* At a chain's limit, the function has exited ahead of its tail call. */
    if (!exit_word) {
        miss(decoder, 1);
        exit_word = exit_word_after_exit(sp);
        stack->top = exit_word_is(stack->top->exit_word, EXIT_WORD_EXITED)
                         ? frame_caller(stack->top)
                         : stack->top;
    }
    uint64_t call = decoder->calls - MIN(calls_ago, decoder->calls);
    struct frame frame = {
        {site->proc, &stack->top->public, call, stack->top->public.depth + 1, site->number},
        exit_word};
    stack->top = batch_new_frame(&decoder->batch, frame);
    decoder_store_frames(decoder);
}

static void land_unseen(struct decoder *decoder, uint32_t sp)
{
    struct stack *stack = &decoder->thread->context.stack;
    for (size_t count = frames_left(decoder, sp, 1, false); count > 0; count--) {
        miss(decoder, !exit_word_is(stack->top->exit_word, EXIT_WORD_EXITED));
        stack->top = frame_caller(stack->top);
    }
}

enum progress decode_gap(struct decoder *decoder, enum note_type type, uint64_t payload)
{
    if (decoder->batch.count > 0)
        return RECORD_LATER;
    bool has_site = type == NOTE_UNSEEN_CALL || type == NOTE_UNSEEN_END;
    const struct site *site = has_site ? sites_resolve(decoder->sites, (uint32_t)payload) : NULL;
    if (type == NOTE_MISSED) {
        miss(decoder, payload);
        captures_drop_all(decoder->thread);
    } else if (type == NOTE_MISSED_CALLS) {
        decoder->calls += payload;
    } else if (type == NOTE_UNSEEN_LANDING) {
        land_unseen(decoder, (uint32_t)payload);
    } else if (site && !site_is_function(site)) {
        probes_bridge(decoder, type, site, (uint32_t)(payload >> 32));
    } else if (site && site->role != SITE_SKIPPED && type == NOTE_UNSEEN_CALL) {
        enter_unseen(decoder, site, (uint32_t)(payload >> 32));
    }
    return RECORD_DONE;
}
