/* The records that are held for a thread, among them the notes that carry its stack over what has
 * had no events. */
#include "live/slot.h"

#include <ringbuf/record.h>

void slot_hold(struct slot *slot, struct records records)
{
    if (!slot->held && records.count > 0)
        slot->held = g_array_new(false, false, sizeof *records.first);
    if (slot->given > 0)
        g_array_remove_range(slot->held, 0, slot->given);
    slot->given = 0;
    if (records.count > 0)
        g_array_append_vals(slot->held, records.first, (unsigned)records.count);
}

static void add(struct slot *slot, enum note_type type, uint64_t payload)
{
    slot_hold(slot, (struct records){&(uint64_t){record_note(type, payload)}, 1});
}

/* They get the last numbers that have been given out. */
static void add_calls(struct slot *slot, const uint64_t *calls, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        add(slot, NOTE_SIZE, record_word(calls[i]));
        add(slot, NOTE_UNSEEN_CALL, (uint64_t)(count - 1 - i) << 32 | record_site(calls[i]));
    }
}

void slot_bridge_stack(struct slot *slot, const uint64_t *calls, size_t count)
{
    if (count > 0 && !slot->held) {
        add(slot, NOTE_MISSED_CALLS, count);
        add_calls(slot, calls, count);
    }
}

void slot_bridge_gap(struct slot *slot, bool ended)
{
    if (!atomic_load(&slot->reader.ring->gap_state))
        return;
    struct gap gap;
    g_autofree uint64_t *calls = NULL;
    if (atomic_load(&slot->reader.ring->published) == slot->reader.taken)
        calls = g_new(uint64_t, gap_room(slot->reader.chunks));
    if (!calls || reader_take_gap(&slot->reader, ended, &gap, calls) != READ_RECORDS)
        return;
    add(slot, NOTE_MISSED, gap.events);
    add(slot, NOTE_MISSED_CALLS, gap.calls);
    if (gap.tail) {
        add(slot, NOTE_UNSEEN_LANDING, gap.tail - TAIL_OFFSET - 1);
        slot_hold(slot,
                  (struct records){&(uint64_t){record_event(RECORD_TAIL, NO_SITE, gap.tail)}, 1});
    }
    if (gap.has_highest)
        add(slot, NOTE_UNSEEN_LANDING, gap.highest);
    add_calls(slot, calls, gap.depth);
}

struct records slot_give(struct slot *slot, size_t count, uint64_t buffer[CHUNK_RECORDS])
{
    count = MIN(MIN(count, CHUNK_RECORDS), slot->held->len - slot->given);
    memcpy(buffer, &g_array_index(slot->held, uint64_t, slot->given), count * sizeof *buffer);
    slot->given += (unsigned)count;
    if (slot->given == slot->held->len) {
        g_clear_pointer(&slot->held, g_array_unref);
        slot->given = 0;
    }
    return (struct records){buffer, count};
}
