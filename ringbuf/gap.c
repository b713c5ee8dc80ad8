/* Drops a full stage instead of waiting, and keeps what the consumer needs to go on after it: see
 * `struct gap`. */
#include "ringbuf/record.h"
#include <ringbuf/attributes.h>

#include "stage.h"

UNINTERRUPTED bool is_on_another_stack(const struct ring *ring, uint32_t sp)
{
    return sp - ring->signal_stack < ring->signal_stack_bytes ||
           (ring->own_stack_bytes && sp - ring->own_stack >= ring->own_stack_bytes);
}

/* absorb() follows only calls and exits, by stack pointer. Any other change of stack needs the
 * decoder. */
UNINTERRUPTED bool can_absorb(const struct ring *ring)
{
    for (size_t slot = 0; slot < CHUNK_RECORDS; slot++) {
        uint64_t record = ring->stage[slot];
        unsigned type = note_type(record);
        if (record_kind(record) == RECORD_NOTE) {
            if (type != NOTE_CAPTURE && type != NOTE_CALLER && type != NOTE_NEAR_CALLER &&
                type != NOTE_TOKEN && !stamp_of_note(type) && type != NOTE_UNWOUND &&
                type != NOTE_LANDING && type != NOTE_NEAR_JUMP)
                return false;
        } else if (!record_is_void(record) && is_on_another_stack(ring, (uint32_t)record)) {
            return false;
        }
    }
    return true;
}

/* Like the decoder, raises the call's stack pointer and limits the length of a chain. */
UNINTERRUPTED void absorb_tail_call(struct gap *gap, uint64_t *open, uint32_t word)
{
    if (gap->depth == 0) {
        gap->tail = word;
        return;
    }
    uint64_t *top = &open[gap->depth - 1];
    if (record_word(*top) + TAIL_OFFSET != word)
        return;
    *top = record_event(RECORD_SITE, record_site(*top), word);
    if (gap->depth > TAIL_CHAIN_LIMIT && record_word(top[-TAIL_CHAIN_LIMIT]) == word) {
        top[-1] = *top;
        gap->depth--;
        gap->events++;
    }
}

UNINTERRUPTED void absorb(struct ring *ring, uint64_t *open, uint32_t room)
{
    struct gap gap = ring->gap;
    gap.depth = gap.depth < room ? gap.depth : room;
    for (size_t slot = 0; slot < CHUNK_RECORDS; slot++) {
        uint64_t record = ring->stage[slot];
        unsigned kind = record_kind(record);
        uint32_t sp = record_word(record);
        if (kind == RECORD_TAIL && !record_is_void(record))
            absorb_tail_call(&gap, open, sp);
        if (kind == RECORD_NOTE &&
            (note_type(record) == NOTE_LANDING || note_type(record) == NOTE_NEAR_JUMP))
            sp = (uint32_t)note_payload(record) - 1;
        else if (kind != RECORD_SITE && kind != RECORD_EXIT)
            continue;
        for (; gap.depth > 0 && (int32_t)(record_word(open[gap.depth - 1]) - sp) <= 0;
             gap.depth--) {
            gap.events++;
            kind = kind == RECORD_EXIT ? RECORD_VOID : kind;
        }
        if (gap.depth == 0 && (!gap.has_highest || (int32_t)(sp - gap.highest) > 0)) {
            gap.highest = sp;
            gap.has_highest = true;
        }
        gap.calls += kind == RECORD_SITE;
        gap.events += kind == RECORD_SITE || (kind == RECORD_EXIT && gap.depth == room);
        if (kind == RECORD_SITE && gap.depth < room)
            open[gap.depth++] = record;
    }
    ring->gap = gap;
}

/* The consumer does not read the stage while there is a gap. So a gap starts only if the ring is
 * still full after it is announced: the consumer cannot then have reached the stage. */
UNINTERRUPTED bool extend_gap(struct ring *ring, uint32_t chunks, uint64_t lap)
{
    uint64_t state = atomic_load(&ring->gap_state);
    if (!atomic_compare_exchange_strong(&ring->gap_state, &state, state | 1))
        return false;
    if (!state && backlog(ring, lap) != chunks_for_records(chunks, true) - 1) {
        atomic_store(&ring->gap_state, 0);
        return false;
    }
    if (!state)
        ring->gap = (struct gap){0};
    absorb(ring, ring->chunks[chunks_for_records(chunks, true)], gap_room(chunks));
    start_lap(ring, lap);
    atomic_store(&ring->gap_state, (state | 1) + 1);
    return true;
}

bool ring_drop(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    uint32_t chunks = ring_chunks(writer->area, &writer->geometry, ring);
    uint32_t full = chunks_for_records(chunks, true) - 1;
    if (atomic_load(&writer->area->needs_decoder) || !area_has_consumer(writer->area) ||
        (!atomic_load(&ring->gap_state) &&
         (known_backlog(ring, lap) != full || backlog(ring, lap) != full)))
        return false;
    stack_touch(512);
    uint64_t mask = signals_block();
    bool dropped = !is_full_at(ring, lap);
    if (!dropped) {
        if (has_hole(ring, 0, CHUNK_RECORDS))
            void_holes(ring, 0, CHUNK_RECORDS);
        dropped = can_absorb(ring) && extend_gap(ring, chunks, lap);
    }
    signals_restore(mask);
    wake_consumer(writer->area);
    return dropped;
}
