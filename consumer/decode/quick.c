/* Decodes runs of ordinary calls and exits, with the state in registers. Each loop stops at the
 * first record that needs hooks.c. */
#include "decode/quick.h"

#include "decode/captures.h"
#include "decode/hooks.h"
#include "sites/lines.h"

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

static inline void add_exit(struct cursor *at, uint64_t bits)
{
    *at->step++ = (struct foldt_step){&at->top->public, at->rank | bits | FOLDT_EXIT};
    at->rank += step_bits(0, 1, 0);
    at->top = frame_caller(at->top);
}

static inline void add_call(struct cursor *at, const foldt_procedure *proc, uint32_t site,
                            uint64_t record, uint64_t bits)
{
    *at->fresh =
        (struct frame){{proc, &at->top->public, ++at->calls, at->top->public.depth + 1, site},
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
    add_exit(at, 0);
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
        add_exit(at, 0);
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
    add_call(at, site->proc, site->number, record, 0);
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

/* A branch's event comes first. Without one, the block's takes its place. */
static inline bool decode_block_quickly(struct cursor *at, struct lookup lookup, uint64_t note,
                                        const struct foldt_step *last)
{
    const struct site *site = site_of(lookup, note_payload(note) << 32);
    if (G_UNLIKELY(!site || site->role != SITE_BLOCK || at->step + 1 >= last))
        return false;
    const struct frame *frame = at->top;
    if (site->proc != frame->public.proc) {
        if (!frame_is_root(frame) || !site->block->entered)
            return false;
        *at->fresh = frame_for_block(frame, site);
        frame = at->fresh++;
    }
    *at->step = (struct foldt_step){&frame->public, at->rank | site->step_bits};
    at->step += site->branch != NULL;
    at->rank += step_bits(0, site->branch != NULL, 0);
    *at->step++ =
        (struct foldt_step){&frame->public, at->rank | step_bits(FOLDT_BLOCK, 0, site->number)};
    at->rank += step_bits(0, 1, 0);
    return true;
}

static inline uint64_t key_of_call(uint64_t record, uint32_t return_site)
{
    return record >> 32 << 32 | return_site;
}

static inline struct recent_call *recent_call(struct sites *sites, uint64_t key)
{
    return &sites->recent_calls[key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - RECENT_CALL_BITS)];
}

static uint32_t number_of_call(struct sites *sites, const struct site *site,
                               const struct whole_capture *capture)
{
    uint64_t key = key_of_call(capture->record, capture->caller);
    struct recent_call *recent = recent_call(sites, key);
    if (recent->key != key) {
        const struct site *mark = sites_caller(sites, capture->caller, site->proc);
        *recent = (struct recent_call){key, site->proc, (mark ? mark : site)->number};
    }
    return recent->number;
}

/* Decodes a NOTE_NEAR_CALLER and its call, if that has been made from there before. */
static inline bool decode_recent_call(struct decoder *decoder, struct cursor *at, uint32_t reach,
                                      uint64_t note)
{
    uint64_t record =
        at->next + 1 < decoder->end ? __atomic_load_n(at->next + 1, __ATOMIC_RELAXED) : 0;
    uint64_t key = key_of_call(record, note_payload(note) % NEAR_CALLER_LIMIT);
    const struct recent_call *recent = recent_call(decoder->sites, key);
    if (recent->key != key || !key || (uint32_t)record != record_site(note) ||
        record_kind(record) != RECORD_SITE || !is_within_reach(at->top->exit_word, record, reach))
        return false;
    add_call(at, recent->proc, recent->number, record, 0);
    at->next++;
    return true;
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
        (is_exit ? capture.caller != 0
                 : record_kind(capture.record) != RECORD_SITE ||
                       !is_within_reach(at->top->exit_word, capture.record, lookup.reach)))
        return false;
    size_t rank = (size_t)(at->step - decoder->batch.steps);
    if (capture.time)
        decoder_take_stamp(decoder, stamp_of_note(NOTE_TIME), capture.time, rank);
    uint64_t bits = attribute_set_has_values(&decoder->sites->wanted) ? STEP_HAS_VALUES : 0;
    const struct frame *frame = is_exit ? at->top : at->fresh;
    if (is_exit)
        add_exit(at, bits);
    else
        add_call(at, site->proc,
                 capture.caller ? number_of_call(decoder->sites, site, &capture) : site->number,
                 capture.record, bits);
    struct tokens tokens = {capture.tokens, capture.token_count};
    if (bits)
        decoder->batch.values[rank] =
            captures_values(decoder, site, &frame->public, tokens, is_exit);
    at->next = next - 1;
    return true;
}

static inline bool decode_note_quickly(struct decoder *decoder, struct cursor *at,
                                       struct lookup lookup, uint64_t note)
{
    if (record_is_note(note, NOTE_BLOCK)) {
        decoder->batch.other_ports |= BLOCK_PORTS;
        return decode_block_quickly(at, lookup, note, &decoder->batch.steps[BATCH_EVENTS]);
    }
    if (!record_is_note(note, NOTE_TIME))
        return (record_is_note(note, NOTE_NEAR_CALLER) &&
                !attribute_set_has_values(&decoder->sites->wanted) &&
                decode_recent_call(decoder, at, lookup.reach, note)) ||
               decode_captured(decoder, at, lookup);
    decoder_take_stamp(decoder, stamp_of_note(NOTE_TIME), note_payload(note),
                       (size_t)(at->step - decoder->batch.steps));
    return true;
}

void decode_noted_quickly(struct decoder *decoder)
{
    const struct lookup lookup = lookup_of(decoder);
    const struct foldt_step *last = &decoder->batch.steps[BATCH_EVENTS];
    struct cursor at = cursor_load(decoder);
    for (; at.next < decoder->end && at.step < last; at.next++) {
        uint64_t record = __atomic_load_n(at.next, __ATOMIC_RELAXED);
        if (record_kind(record) == RECORD_NOTE ? !decode_note_quickly(decoder, &at, lookup, record)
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
