/* Decodes hooks' records. A function may be left without its exit hook, as by longjmp. A note or
 * the next record's stack pointer shows that, and the abandoned frame gets an exception event. */
#include "decode/hooks.h"

#include "decode/flow.h"

static enum progress enter(struct decoder *decoder, const struct site *site, uint32_t sp)
{
    struct stack *stack = &decoder->thread->context.stack;
    struct frame *top = stack->top;
    /* The portable hooks of a function that gcc has inlined share its caller's stack pointer. */
    decoder->abandoned = frames_left(decoder, sp, site->kind->runs_inside_frame ? 0 : 1, true);
    if (decoder->abandoned > 0)
        return RECORD_AGAIN;
    if (frame_is_root(top) || (frame_is_probed(top) && below(top, sp) < 1))
        top->exit_word = top->exit_word >> 32 << 32 | (sp + 8);
    if (site->role == SITE_SKIPPED)
        return RECORD_DONE;
    struct frame frame = {
        {site->proc, &top->public, ++decoder->calls, top->public.depth + 1, site->number},
        sp | RECORD_EXIT};
    stack->top = batch_new_frame(&decoder->batch, frame);
    batch_add(&decoder->batch, stack->top, FOLDT_CALL, 0);
    stack->top = decoder->sites->calls_only ? top : stack->top;
    decoder->first_block = decoder->sites->calls_only ? NULL : site->first_block;
    return RECORD_DONE;
}

/* After alloca, a portable exit hook runs further down the stack than its entry hook did. */
static bool ends(const struct frame *frame, const struct site *site, uint64_t record)
{
    if (!site || !site->kind->runs_inside_frame)
        return !frame_is_probed(frame) && record_word(frame->exit_word) == record_word(record);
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
    /* The exit may be a skipped function's, or end a chain that began before an attach. */
    if (frame_is_root(frame) && !site && (decoder->sites->skipping || record & TAIL_OFFSET))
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
    bool is_last = exit_word_is(frame->exit_word, RECORD_EXIT);
    return !decoder_close(decoder, frame, FOLDT_EXIT, 0) ? RECORD_LATER
           : is_last                                     ? RECORD_DONE
                                                         : RECORD_AGAIN;
}

/* At a chain's limit, the top frame exits now, and replaces the last frame that did so. An
 * interpreter's endless chain thus takes bounded room, and each call still has its caller. */
static enum progress exit_ahead(struct decoder *decoder, uint32_t word)
{
    struct stack *stack = &decoder->thread->context.stack;
    struct frame kept = *stack->top;
    stack->top->exit_word = word | EXIT_WORD_CHAINED;
    decoder_close(decoder, stack->top, FOLDT_EXIT, 0);
    if (exit_word_is(stack->top->exit_word, EXIT_WORD_EXITED))
        stack->top = frame_caller(stack->top);
    kept.public.caller = &stack->top->public;
    kept.public.depth = stack->top->public.depth + 1;
    kept.exit_word = exit_word_after_exit(word);
    stack->top = batch_new_frame(&decoder->batch, kept);
    return RECORD_DONE;
}

static struct frame *first_hooked(struct decoder *decoder, struct frame *frame)
{
    while (!frame_is_root(frame) && frame_is_probed(frame))
        frame = walk_out(decoder, frame);
    return frame;
}

enum progress decode_tail_call(struct decoder *decoder, uint64_t record)
{
    uint32_t sp = record_word(record) - TAIL_OFFSET;
    if (decoder->thread->values_state == VALUES_COMING)
        return RECORD_DONE;
    if (!follow_stack(decoder, sp, false))
        return RECORD_LATER;
    decoder->abandoned = frames_left(decoder, sp, 0, true);
    if (decoder->abandoned > 0)
        return RECORD_AGAIN;
    struct frame *top = decoder->thread->context.stack.top, *frame = first_hooked(decoder, top);
    if (!is_tail_call_of(frame->exit_word, record))
        return RECORD_DONE;
    const struct frame *caller = first_hooked(decoder, frame_caller(frame));
    uint64_t exit_word = exit_word_in_chain(record, frame_is_root(caller) ? sp : caller->exit_word);
    if (!exit_word && frame == top && caller == frame_caller(frame))
        return exit_ahead(decoder, record_word(record));
    frame->exit_word = exit_word ? exit_word : record_word(record) | EXIT_WORD_CHAINED;
    return RECORD_DONE;
}

/* The compiler marks portable blocks also in functions that are not traced. Any other block whose
 * call has not been seen gets a frame for its events alone. */
enum progress decode_block(struct decoder *decoder, uint32_t number)
{
    const struct site *site = sites_known(decoder->sites, number);
    if (!site || site->role != SITE_BLOCK)
        return RECORD_DONE;
    struct frame *frame = decoder->thread->context.stack.top;
    while (!frame_is_root(frame) && frame->public.proc != site->proc)
        frame = walk_out(decoder, frame);
    if (frame_is_root(frame) && !site->block->entered)
        return RECORD_DONE;
    if (site->branch && decoder->batch.count + 1 == BATCH_EVENTS)
        return RECORD_LATER;
    if (frame_is_root(frame))
        frame = batch_new_frame(&decoder->batch,
                                frame_for_block(decoder->thread->context.stack.top, site));
    if (site->branch)
        batch_add(&decoder->batch, frame, site->port, site->number);
    batch_add(&decoder->batch, frame, FOLDT_BLOCK, site->number);
    return RECORD_DONE;
}

enum progress decode_hook(struct decoder *decoder, const struct site *site, uint64_t record)
{
    if (decoder->sites->calls_only && record_kind(record) == RECORD_EXIT)
        return RECORD_DONE;
    /* A chain's exit is a little above the outermost frame of its fiber. */
    if (!follow_stack(decoder, record_word(record) & ~(uint32_t)TAIL_OFFSET,
                      record_kind(record) == RECORD_SITE))
        return RECORD_LATER;
    if (!site)
        return leave(decoder, NULL, record);
    if (record_kind(record) == RECORD_SITE)
        return enter(decoder, site, record_word(record) + site->kind->stack_offset);
    return site->role == SITE_SKIPPED ? RECORD_DONE : leave(decoder, site, record);
}
