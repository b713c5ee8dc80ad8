/* Merges the threads' records by time.
 *
 * An event's causes were written before its time was read. So once a time has been seen, one more
 * pass over the rings finds all that must precede it, and a round can deliver up to the latest time
 * of earlier rounds. No clock is read here, and a slow writer delays nobody. */
#include "live/ordering.h"

#include <ringbuf/record.h>

static bool is_time(uint64_t record)
{
    return record_is_note(record, NOTE_TIME);
}

/* If a chunk is published meanwhile, it holds what was on the stage, so it is read too. */
static void gather(struct rings *rings, struct slot *slot)
{
    uint32_t last = atomic_load(&slot->reader.ring->published);
    struct records records;
    for (bool more = true; more && !rings->error;) {
        uint32_t taken = slot->reader.taken;
        bool found = rings_read(rings, slot, false, true, &records);
        slot_enqueue(slot, records);
        rings->found_work |= found;
        more = (int32_t)(slot->reader.taken - last) <= 0 &&
               (slot->reader.taken != taken || atomic_load(&slot->reader.ring->published) != taken);
    }
}

void ordering_gather(struct ordering *ordering, struct rings *rings)
{
    ordering->horizon = ordering->latest;
    ordering->is_merging = true;
    for (unsigned i = 0; i < rings->slots->len; i++) {
        struct slot *slot = slot_at(rings, i);
        if (slot->open && !slot_lacks_stack(rings, slot))
            gather(rings, slot);
        rings->found_work |= slot->queued != NULL;
    }
}

/* Zero if the first queued record is not a time, and so can be delivered at once. */
static uint64_t first_time(const struct slot *slot)
{
    uint64_t record = g_array_index(slot->queued, uint64_t, slot->dequeued);
    return is_time(record) ? note_payload(record) : 0;
}

/* Times rise, except where a signal handler has come between reading one and sending it. Taking the
 * first too makes sure that every round gives something. */
static void note_latest(struct ordering *ordering, struct rings *rings)
{
    for (unsigned i = 0; i < rings->slots->len; i++) {
        const struct slot *slot = slot_at(rings, i);
        for (unsigned at = slot->queued ? slot->queued->len : 0; at-- > slot->dequeued;) {
            uint64_t record = g_array_index(slot->queued, uint64_t, at);
            if (is_time(record)) {
                ordering->latest =
                    MAX(ordering->latest, MAX(note_payload(record), first_time(slot)));
                break;
            }
        }
    }
}

int ordering_next(struct ordering *ordering, struct rings *rings, bool is_last_round, size_t *count)
{
    if (!ordering->is_merging)
        return -1;
    int first = -1;
    uint64_t earliest = UINT64_MAX, limit = is_last_round ? UINT64_MAX : ordering->horizon;
    for (unsigned i = 0; i < rings->slots->len; i++) {
        uint64_t time = slot_at(rings, i)->queued ? first_time(slot_at(rings, i)) : UINT64_MAX;
        limit = MIN(limit, MAX(time, earliest));
        first = time < earliest ? (int)i : first;
        earliest = MIN(time, earliest);
    }
    if (first < 0 || earliest > limit) {
        note_latest(ordering, rings);
        ordering->is_merging = false;
        return -1;
    }
    const struct slot *slot = slot_at(rings, (unsigned)first);
    const uint64_t *records = &g_array_index(slot->queued, uint64_t, slot->dequeued);
    size_t most = MIN(slot->queued->len - slot->dequeued, CHUNK_RECORDS);
    size_t taken = 1;
    while (taken < most && !(is_time(records[taken]) && note_payload(records[taken]) > limit))
        taken++;
    *count = taken;
    return first;
}
