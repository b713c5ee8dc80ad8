/* Visits every thread in turn. */
#include "live/rounds.h"

#include <ringbuf/sys.h>

#include "live/requests.h"

#define VISITS 34 /* deliveries from one live thread in a round: a small ring's worth */

void rounds_start(struct rounds *rounds, enum peeking peeking)
{
    struct rings *rings = rounds->rings;
    rings->round++;
    rings->publishers = rounds->position = rounds->visits = 0;
    rings->found_work = rings_update(rings);
    /* What led to a thread's start is folded before the thread's own events. */
    rounds->peeking = rings->found_work ? PEEK_ALL : peeking;
    if (rings->is_ordered)
        ordering_gather(&rounds->ordering, rings);
}

static bool find_records(struct rounds *rounds, struct slot *slot, bool ended, bool reads_all,
                         struct records *records)
{
    struct rings *rings = rounds->rings;
    bool peek = rounds->peeking == PEEK_ALL || (rounds->peeking == PEEK_QUIET && !slot->busy);
    uint32_t taken = slot->reader.taken;
    bool found = slot->queued || rings_read(rings, slot, ended, reads_all || peek, records);
    bool is_chunk = slot->reader.taken != taken;
    if (slot->queued)
        *records = slot_dequeue(slot, CHUNK_RECORDS, rings->buffer);
    /* A thread that has ended is read to its end, even in the last round. */
    if (ended || slot->queued)
        rounds->visits--;
    else if (!is_chunk && !reads_all && peek)
        rounds->visits = VISITS;
    if (!is_chunk && rounds->peeking != PEEK_NONE)
        slot->busy = false;
    return found;
}

/* When ordering by time, a visit only checks whether the thread has undelivered records. */
static bool is_behind(struct rings *rings, struct slot *slot, bool ended)
{
    struct records records = {0};
    bool found = slot->queued || rings_read(rings, slot, ended, true, &records);
    slot_enqueue(slot, records);
    rings->found_work |= found;
    return found;
}

/* Fills in the delivery, or returns false if the thread has nothing more for this round. */
static bool visit(struct rounds *rounds, struct slot *slot, struct delivery *delivery)
{
    struct rings *rings = rounds->rings;
    struct reader *reader = &slot->reader;
    /* Read first: whatever the thread wrote before asking or ending is then found below. */
    uint32_t request = atomic_load(&reader->ring->request);
    struct liveness *owner = &reader->ring->owner;
    bool ended = rounds->all_processes_ended ||
                 ((owner->robust || rounds->peeking != PEEK_NONE) && liveness_has_ended(owner));
    if (request == REQUEST_STACK && slot_lacks_stack(rings, slot))
        return false;
    bool drains = request == REQUEST_DRAIN || request == REQUEST_SYNC;
    if (request != REQUEST_NONE && !drains)
        requests_serve(rings, rounds->attachment, slot, request);
    delivery->kind = DELIVERY_RECORDS;
    delivery->records = (struct records){0};
    if (rings->is_ordered && (!(ended || drains) || is_behind(rings, slot, ended)))
        return false;
    if (!rings->is_ordered &&
        find_records(rounds, slot, ended, ended || drains || slot->is_awaited, &delivery->records))
        return true;
    if (reader_ready(reader))
        return false;

    slot->is_awaited = false;
    if (ended) {
        slot->open = false;
        rings->open_count--;
        pool_recycle(&rings->pool, reader);
        if (rings->sampler)
            sampler_forget(rings->sampler, rounds->position);
        delivery->kind = DELIVERY_THREAD_END;
        return true;
    }
    if (drains)
        requests_serve(rings, rounds->attachment, slot, request);
    return false;
}

static bool deliver(const struct rounds *rounds, unsigned index, struct delivery *delivery)
{
    struct rings *rings = rounds->rings;
    if ((rings->options.mode & MODE_THREAD_NAMES || rings->sampler) &&
        delivery->kind == DELIVERY_RECORDS &&
        g_get_monotonic_time() >= slot_at(rings, index)->name_is_due)
        requests_read_name(rings, rounds->attachment, slot_at(rings, index));
    delivery->slot = index;
    delivery->process = slot_at(rings, index)->process;
    delivery->thread_id = slot_at(rings, index)->thread_id;
    return rings->found_work = true;
}

bool rounds_next(struct rounds *rounds, struct delivery *delivery)
{
    struct rings *rings = rounds->rings;
    size_t count = 0;
    int next = ordering_next(&rounds->ordering, rings, rounds->is_last, &count);
    if (next >= 0) {
        delivery->kind = DELIVERY_RECORDS;
        delivery->records = slot_dequeue(slot_at(rings, (unsigned)next), count, rings->buffer);
        return deliver(rounds, (unsigned)next, delivery);
    }
    for (; rounds->position < rings->slots->len; rounds->position++) {
        struct slot *slot = slot_at(rings, rounds->position);
        if (slot->open && !slot->fresh && rounds->visits++ < VISITS &&
            visit(rounds, slot, delivery))
            return deliver(rounds, rounds->position, delivery);
        slot->fresh = false;
        rounds->visits = 0;
    }
    return false;
}
