/* The records queued for a thread. */
#include "live/slot.h"

#include <ringbuf/record.h>

void slot_enqueue(struct slot *slot, struct records records)
{
    if (!slot->queued && records.count > 0)
        slot->queued = g_array_new(false, false, sizeof *records.first);
    if (slot->dequeued > 0)
        g_array_remove_range(slot->queued, 0, slot->dequeued);
    slot->dequeued = 0;
    if (records.count > 0)
        g_array_append_vals(slot->queued, records.first, (unsigned)records.count);
}

static void add(struct slot *slot, enum note_type type, uint64_t payload)
{
    slot_enqueue(slot, (struct records){&(uint64_t){record_note(type, payload)}, 1});
}

static void add_call(struct slot *slot, uint64_t call, uint64_t calls_ago)
{
    add(slot, NOTE_OPERAND, record_word(call));
    add(slot, NOTE_UNSEEN_CALL, calls_ago << 32 | record_site(call));
}

void slot_bridge_stack(struct slot *slot, const uint64_t *records, size_t count)
{
    size_t calls = 0;
    for (size_t i = 0; i < count; i++)
        calls += record_kind(records[i]) == RECORD_SITE;
    if (calls == 0 || slot->queued)
        return;
    add(slot, NOTE_MISSED_CALLS, calls);
    for (size_t i = 0; i < count; i++) {
        if (record_kind(records[i]) == RECORD_SITE)
            add_call(slot, records[i], --calls);
        else
            slot_enqueue(slot, (struct records){&records[i], 1});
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
        slot_enqueue(
            slot, (struct records){&(uint64_t){record_event(RECORD_TAIL, NO_SITE, gap.tail)}, 1});
    }
    if (gap.has_highest)
        add(slot, NOTE_UNSEEN_LANDING, gap.highest);
    for (size_t i = 0; i < gap.depth; i++)
        add_call(slot, calls[i], gap.depth - 1 - i);
}

struct records slot_dequeue(struct slot *slot, size_t count, uint64_t buffer[CHUNK_RECORDS])
{
    count = MIN(MIN(count, CHUNK_RECORDS), slot->queued->len - slot->dequeued);
    memcpy(buffer, &g_array_index(slot->queued, uint64_t, slot->dequeued), count * sizeof *buffer);
    slot->dequeued += (unsigned)count;
    if (slot->dequeued == slot->queued->len) {
        g_clear_pointer(&slot->queued, g_array_unref);
        slot->dequeued = 0;
    }
    return (struct records){buffer, count};
}
