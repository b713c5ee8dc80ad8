/* Decodes what hooks send before their events: call sites, arguments and results. */
#pragma once

#include "decode/state.h"

void captures_take_note(struct thread *thread, enum note_type type, uint64_t payload);

static inline bool captures_pending(const struct thread *thread)
{
    return thread->captures && thread->captures->len > 0;
}

/* Gives what was captured for this record to the batch's last event, if the record made one. */
void captures_claim(struct decoder *decoder, struct site *site, uint64_t record, bool has_event);

/* The same for the exit of a chain of tail calls, which gives one event for each of its frames. */
void captures_share(struct decoder *decoder, uint64_t record);

/* Gives the batch's last event, an exception, the values of its call, if those are wanted. */
void captures_recall(struct decoder *decoder);

/* The values of the frame's call or exit, in the batch's memory. */
struct values *captures_values(struct decoder *decoder, struct site *site, const foldt_frame *frame,
                               struct tokens tokens, bool is_exit);

/* A short capture, read together with its event's record. */
struct whole_capture {
    uint64_t record, time; /* the time is zero if none came */
    uint32_t caller;
    size_t token_count;
    uint64_t tokens[64];
};

/* Returns what follows the event's record, or NULL unless the notes at `next` are such a capture.
 */
static inline const uint64_t *captures_read_whole(const uint64_t *next, const uint64_t *end,
                                                  struct whole_capture *capture)
{
    uint64_t record = __atomic_load_n(next++, __ATOMIC_RELAXED);
    bool is_near = record_is_note(record, NOTE_NEAR_CALLER);
    if (!is_near && !record_is_note(record, NOTE_CAPTURE))
        return NULL;
    uint32_t word = is_near ? record_site(record) : (uint32_t)note_payload(record);
    capture->caller = is_near ? note_payload(record) % NEAR_CALLER_LIMIT : 0;
    capture->time = capture->token_count = 0;
    while (next < end) {
        record = capture->record = __atomic_load_n(next++, __ATOMIC_RELAXED);
        if (record_kind(record) != RECORD_NOTE)
            return (uint32_t)record == word ? next : NULL;
        if (record_is_note(record, NOTE_TOKEN) &&
            capture->token_count < G_N_ELEMENTS(capture->tokens))
            capture->tokens[capture->token_count++] = note_payload(record);
        else if (record_is_note(record, NOTE_CALLER))
            capture->caller = (uint32_t)note_payload(record);
        else if (record_is_note(record, NOTE_TIME) && !capture->time)
            capture->time = note_payload(record);
        else if (record != record_note(NOTE_CAPTURE, word) || capture->token_count > 0)
            break;
    }
    return NULL;
}

/* Forgets the captures of hooks that will never be returned to. */
void captures_drop_below(struct thread *thread, uint32_t sp);
void captures_drop_all(struct thread *thread);
