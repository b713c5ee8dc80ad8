/* Makes the notes that carry a thread's stack over what has had no events. */
#include <ringbuf/record.h>

#include "sources/rings.h"

static void add(struct slot *slot, enum note_type type, uint64_t payload)
{
    if (!slot->bridge)
        slot->bridge = g_array_new(false, false, sizeof payload);
    g_array_append_vals(slot->bridge, &(uint64_t){record_note(type, payload)}, 1);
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
    if (count > 0 && !slot->bridge) {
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
    if (gap.has_highest)
        add(slot, NOTE_UNSEEN_LANDING, gap.highest);
    add_calls(slot, calls, gap.depth);
}

bool slot_take_bridge(struct slot *slot, uint64_t *buffer, struct records *records)
{
    if (!slot->bridge)
        return false;
    *records = (struct records){buffer, MIN(slot->bridge->len - slot->bridged, CHUNK_RECORDS)};
    memcpy(buffer, &g_array_index(slot->bridge, uint64_t, slot->bridged),
           records->count * sizeof *buffer);
    slot->bridged += (unsigned)records->count;
    if (slot->bridged == slot->bridge->len) {
        g_clear_pointer(&slot->bridge, g_array_unref);
        slot->bridged = 0;
    }
    return true;
}
