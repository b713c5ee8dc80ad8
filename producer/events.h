/* Appends an event with all that goes with it, when a hook's quick path cannot. */
#pragma once

#include "capture.h"
#include "thread.h"

#pragma GCC visibility push(hidden)

/* Takes over from a hook that could not append its event. `word` includes the kind, and
 * WORD_PORTABLE if the stack pointer is not the one at entry; or it is WORD_BLOCK or WORD_UNWOUND.
 * A plan is followed only if `saved` or `caller` is given. */
#define WORD_PORTABLE 4
#define WORD_BLOCK (NOTE_BLOCK << 3 | RECORD_NOTE)
#define WORD_UNWOUND (NOTE_UNWOUND << 3 | RECORD_NOTE)
void foldt_event_slowly(uintptr_t address, uintptr_t word, const struct registers *saved,
                        uintptr_t caller);

/* Appends the events that came before the module started. */
void foldt_replay_early_events(void);

/* These send an event's stamps, append it, and wait for the monitors if required. The first looks
 * up the plan. */
void foldt_put_event(struct ring *ring, uint64_t record, bool ends_call);

static inline void foldt_put_planned(struct ring *ring, uint64_t record, uint64_t plan)
{
    bool in_lockstep = foldt_settings.mode & MODE_LOCKSTEP && !ring->value_records;
    foldt_put_stamps(ring, plan);
    foldt_put_in(ring, record);
    if (plan & PLAN_SYNC || in_lockstep)
        foldt_ask(plan & PLAN_SYNC ? REQUEST_SYNC : REQUEST_DRAIN, 0);
}

#pragma GCC visibility pop
