/* Decodes hooks' records. A function may be left without its exit hook, as by longjmp. A note or
 * the next record's stack pointer shows that, and the abandoned frame gets an exception event. */
#include "decode/hooks.h"

#include "decode/captures.h"
#include "decode/flow.h"

_Static_assert(RECORD_EXIT + 1 == RECORD_SITE, "a frame's exit word is its first record less one");

/* What the quick loops look up for each call. */
struct lookup {
    struct site *const *table;
    size_t table_length;
    uint32_t reach;
};

static inline struct lookup lookup_of(const struct decoder *decoder)
{
    return (struct lookup){decoder->sites->table, decoder->sites->table_length,
                           thread_reach(decoder->thread)};
}

static inline const struct site *site_of(struct lookup lookup, uint64_t record)
{
    size_t index = record_site(record) >> SITE_SHIFT;
    return G_LIKELY(index < lookup.table_length) ? lookup.table[index] : NULL;
}

static inline void add_exit(struct cursor *at)
{
    *at->step++ = (struct foldt_step){&at->top->public, at->rank | FOLDT_EXIT};
    at->rank += step_bits(0, 1, 0);
    at->top = frame_caller(at->top);
}

static inline void add_call(struct cursor *at, const struct site *site, uint64_t record,
                            uint64_t bits)
{
    *at->fresh = (struct frame){
        {site->proc, &at->top->public, ++at->calls, at->top->public.depth + 1, site->number},
        (uint32_t)record - 1};
    at->top = at->fresh++;
    *at->step++ = (struct foldt_step){&at->top->public, at->rank | bits | FOLDT_CALL};
    *at->call++ = (struct foldt_step){&at->top->public, at->rank | bits | FOLDT_CALL};
    at->rank += step_bits(0, 1, 0);
}

/* Returns whether the record is a tail call or a chain's exit, and has been dealt with. */
static inline bool decode_tail_quickly(struct cursor *at, uint64_t record)
{
    if (is_tail_call_of(at->top->exit_word, record)) {
        uint64_t exit_word = exit_word_in_chain(record, frame_caller(at->top)->exit_word);
        at->top->exit_word = exit_word ? exit_word : at->top->exit_word;
        return exit_word;
    }
    if (!ends_chained(at->top->exit_word, record))
        return false;
    add_exit(at);
    /* The record is read again, and the batch has room for one less. */
    at->next--, at->end--;
    return true;
}

/* Returns whether the record was an ordinary one. An exit needs no look-up: it is the record that
 * the top frame waits for. Branching on that beats branch-free code by half, as the processor
 * learns the program's patterns. */
__attribute__((always_inline)) static inline bool decode_quickly(const struct decoder *decoder,
                                                                 struct cursor *at,
                                                                 struct lookup lookup,
                                                                 uint64_t record)
{
    if ((uint32_t)record == at->top->exit_word) {
        add_exit(at);
        return true;
    }
    __builtin_prefetch(at->next + PREFETCH_RECORDS);
    const struct site *site = site_of(lookup, record);
    if (G_UNLIKELY(!is_within_reach(at->top->exit_word, record, lookup.reach)))
        return decode_tail_quickly(at, record);
    if (G_UNLIKELY(!site))
        return record_site(record) == NO_SITE && record_kind(record) == RECORD_EXIT &&
               decoder->sites->skipping;
    if (G_UNLIKELY(record_kind(record) != RECORD_SITE || site->role != SITE_FUNCTION))
        return site->role == SITE_SKIPPED && record & RECORD_EXIT;
    add_call(at, site, record, 0);
    return true;
}

void decode_hooks_quickly(struct decoder *decoder)
{
    const struct lookup lookup = lookup_of(decoder);
    struct cursor at = cursor_load(decoder);
    while (at.next < at.end &&
           decode_quickly(decoder, &at, lookup, __atomic_load_n(at.next, __ATOMIC_RELAXED)))
        at.next++;
    cursor_store(decoder, &at);
}

/* Decodes a capture and the ordinary call or exit that follows it, or else does nothing. */
static inline bool decode_captured(struct decoder *decoder, struct cursor *at, struct lookup lookup)
{
    struct whole_capture capture;
    const uint64_t *next = captures_read_whole(at->next, decoder->end, &capture);
    if (!next)
        return false;
    struct site *site = (struct site *)site_of(lookup, capture.record);
    bool is_exit = (uint32_t)capture.record == at->top->exit_word;
    if (!site || site->role != SITE_FUNCTION ||
        (!is_exit && (record_kind(capture.record) != RECORD_SITE ||
                      !is_within_reach(at->top->exit_word, capture.record, lookup.reach))))
        return false;
    size_t rank = (size_t)(at->step - decoder->batch.steps);
    if (capture.time)
        decoder_take_stamp(decoder, stamp_of_note(NOTE_TIME), capture.time, rank);
    struct frame *frame = is_exit ? at->top : at->fresh;
    uint64_t bits = decoder->sites->wanted.attributes & FOLDT_WANT_ARGS ? STEP_HAS_VALUES : 0;
    if (is_exit)
        add_exit(at), at->step[-1].bits |= bits;
    else
        add_call(at, site, capture.record, bits);
    captures_name_caller(decoder, &frame->public, capture.caller);
    if (bits)
        decoder->batch.values[rank] =
            captures_values(decoder, site, &frame->public,
                            (struct tokens){capture.tokens, capture.token_count}, is_exit);
    at->next = next - 1;
    return true;
}

void decode_noted_quickly(struct decoder *decoder)
{
    const struct lookup lookup = lookup_of(decoder);
    const struct foldt_step *last = &decoder->batch.steps[BATCH_EVENTS];
    struct cursor at = cursor_load(decoder);
    for (; at.next < decoder->end && at.step < last; at.next++) {
        uint64_t record = __atomic_load_n(at.next, __ATOMIC_RELAXED);
        if (record_is_note(record, NOTE_TIME))
            decoder_take_stamp(decoder, stamp_of_note(NOTE_TIME), note_payload(record),
                               (size_t)(at.step - decoder->batch.steps));
        else if (record_kind(record) == RECORD_NOTE ? !decode_captured(decoder, &at, lookup)
                                                    : !decode_quickly(decoder, &at, lookup, record))
            break;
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
        if (G_UNLIKELY(!site || record_kind(record) != RECORD_SITE || site->role != SITE_FUNCTION))
            break;
        *at.fresh = (struct frame){
            {site->proc, &at.top->public, ++at.calls, at.top->public.depth + 1, site->number}, 0};
        *at.step++ = (struct foldt_step){&at.fresh->public, at.rank | FOLDT_CALL};
        *at.call++ = (struct foldt_step){&at.fresh++->public, at.rank | FOLDT_CALL};
        at.rank += step_bits(0, 1, 0);
    }
    cursor_store(decoder, &at);
}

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
