/* The slow path of events. */
#include "events.h"

#include "thread.h"

#define EARLY_EVENTS 4096

/* An ifunc resolver runs before the C library and thread-local storage work, and another library's
 * constructor may call in before ours has run. Their events wait here. */
static struct {
    uintptr_t address, word;
} early[EARLY_EVENTS];
static _Atomic size_t early_count;

void foldt_put_event(struct ring *ring, uint64_t record, bool ends_call)
{
    bool has_plan =
        record_kind(record) != RECORD_NOTE &&
        (foldt_settings.mode & MODE_SYNC_AT || foldt_settings.attributes & STAMP_ATTRIBUTES);
    foldt_put_planned(ring, record,
                      has_plan ? foldt_plan_for(ring, record, ends_call) : PLAN_NOTHING);
}

void foldt_event_slowly(uintptr_t address, uintptr_t word, const struct registers *saved,
                        uintptr_t caller)
{
    if (!atomic_load(&foldt_module.started)) {
        size_t index = atomic_load_explicit(&early_count, memory_order_relaxed);
        atomic_store_explicit(&early_count, index + 1, memory_order_relaxed);
        if (index < EARLY_EVENTS) {
            early[index].address = address;
            early[index].word = word;
        }
        return;
    }
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    if (record_kind(word) == RECORD_NOTE) {
        if (word == WORD_UNWOUND)
            foldt_put_stamps(ring, STAMP_PLANS);
        foldt_put_event(
            ring, record_note(note_type(word), (uint32_t)(address + foldt_module.site_offset)),
            false);
        return;
    }
    address += foldt_module.site_offset + (word & WORD_PORTABLE ? foldt_module.span : 0);
    uint64_t record = record_event(record_kind(word & ~WORD_PORTABLE), (uint32_t)address, word);
    bool ends_call = record_kind(record) == RECORD_EXIT;
    uint64_t plan = foldt_plan_for(ring, record, ends_call);
    if (saved || caller)
        foldt_capture(ring, record, plan, saved, caller);
    foldt_put_planned(ring, record, plan);
}

void foldt_replay_early_events(void)
{
    size_t count = atomic_load(&early_count);
    for (size_t index = 0; index < count && index < EARLY_EVENTS; index++)
        foldt_event_slowly(early[index].address, early[index].word, NULL, 0);
    if (count > EARLY_EVENTS)
        foldt_put(record_note(NOTE_GAP, count - EARLY_EVENTS));
}
