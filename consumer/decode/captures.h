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

/* Forgets the captures of hooks that will never be returned to. */
void captures_drop_below(struct thread *thread, uint32_t sp);
void captures_drop_all(struct thread *thread);

foldt_variables captured_args(struct batch *batch, const struct values *values, bool is_exit);
