/* The consumer's end of a ring. */
#include "ringbuf/reader.h"

#include <string.h>
#include <sys/param.h>

#include "ringbuf/sys.h"

void reader_reset(struct reader *reader)
{
    struct ring *ring = reader->ring;
    *reader = (struct reader){.ring = ring, .chunks = reader->chunks, .drops = reader->drops};
    /* The state stays as it is until the rest is ready. */
    memset(&ring->image, 0, offsetof(struct ring, data) - offsetof(struct ring, image));
    memset(ring->stage, 0xff, sizeof ring->stage);
    ring->void_count = ring->sealed = ring->reclaimed = 0;
    uint32_t count = ring->free_count = chunks_for_records(reader->chunks, reader->drops);
    for (uint32_t i = 0; i < count; i++)
        ring->free_chunks[i] = (uint16_t)(count - 1 - i);
    atomic_store(&ring->lap, 0);
    atomic_store(&ring->last_released, 0);
    atomic_store(&ring->cursor, 0);
    atomic_store(&ring->state, RING_FREE);
}

bool reader_ready(const struct reader *reader)
{
    return (reader->drops && atomic_load(&reader->ring->gap_state)) ||
           atomic_load(&reader->ring->published) != reader->taken;
}

static void wake_producer(struct ring *ring)
{
    if (atomic_load(&ring->blocked) && atomic_exchange(&ring->blocked, 0))
        futex_wake(&ring->blocked);
}

/* The state is read first, so every chunk from before the gap is then seen. */
enum reading reader_take_gap(struct reader *reader, bool ended, struct gap *gap, uint64_t *open)
{
    struct ring *ring = reader->ring;
    uint64_t state = reader->drops ? atomic_load(&ring->gap_state) : 0;
    if (!state || (state & 1 && !ended) || atomic_load(&ring->published) != reader->taken)
        return READ_NOTHING;
    *gap = ring->gap;
    bool can_wait = !ended && !atomic_load(&ring->blocked) && !atomic_load(&ring->request);
    if (gap->depth >= gap_room(reader->chunks) && can_wait)
        return READ_NOTHING;
    gap->depth = MIN(gap->depth, gap_room(reader->chunks));
    memcpy(open, ring->chunks[chunks_for_records(reader->chunks, true)], gap->depth * sizeof *open);
    if (!atomic_compare_exchange_strong(&ring->gap_state, &state, 0))
        return READ_NOTHING;
    wake_producer(ring);
    return READ_RECORDS;
}

enum reading reader_take(struct reader *reader, struct records *records)
{
    struct ring *ring = reader->ring;
    struct ck_ring queue = ring_queue(reader->chunks, atomic_load(&ring->published), reader->taken);
    struct chunk_header header;
    if (queue.p_tail - queue.c_head >= reader->chunks)
        return READ_DAMAGE;
    if (!ck_ring_dequeue_spsc_chunk(&queue, ring->headers, &header))
        return READ_NOTHING;
    if (header.lap != (uint16_t)reader->taken || header.chunk >= reader->chunks ||
        header.records > CHUNK_RECORDS || header.records < reader->peeked)
        return READ_DAMAGE;

    records->first = ring->chunks[header.chunk] + reader->peeked;
    records->count = header.records - reader->peeked;
    reader->taken = queue.c_head;
    reader->peeked = 0;
    if (header.cpu)
        reader->cpu = header.cpu;

    /* This frees the chunks before the one just taken. A blocked producer is left to sleep until
     * half of the ring is free. */
    atomic_store(&ring->released, queue.c_head);
    if (queue.p_tail - queue.c_head <= reader->chunks / 2)
        wake_producer(ring);
    return READ_RECORDS;
}

enum reading reader_peek(struct reader *reader, bool ended, uint64_t *buffer,
                         struct records *records)
{
    struct ring *ring = reader->ring;
    /* A thread killed between publishing and wiping leaves published records on its stage. */
    uint64_t lap = atomic_load_explicit(&ring->lap, memory_order_acquire);
    if ((uint32_t)lap != reader->taken)
        return READ_NOTHING;

    /* Not within MIN, which would load it twice. */
    size_t reserved = atomic_load(&ring->cursor) / sizeof *buffer;
    size_t count = 0, end = MIN(reserved, CHUNK_RECORDS);
    for (size_t slot = reader->peeked; slot < end; slot++) {
        uint64_t record = __atomic_load_n(&ring->stage[slot], __ATOMIC_RELAXED);
        if (record & SLOT_FREE_BIT && !ended)
            break;
        buffer[count++] = record & SLOT_FREE_BIT ? 0 : record;
    }
    /* The stage is wiped only after its chunk is published, so if none is, all that was read above
     * belongs to this lap. */
    atomic_thread_fence(memory_order_acquire);
    if (count == 0 || reader_ready(reader))
        return READ_NOTHING;
    reader->peeked += (uint32_t)count;
    *records = (struct records){buffer, count};
    return READ_RECORDS;
}

void reader_reply(struct reader *reader, uint32_t request, uint64_t reply)
{
    reader->ring->reply = reply;
    atomic_compare_exchange_strong(&reader->ring->request, &request, REQUEST_NONE);
    futex_wake(&reader->ring->request);
}
