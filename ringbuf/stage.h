/* Stage operations shared by writer.c, rseq.c and gap.c. */
#pragma once

#include "ringbuf/sys.h"
#include "ringbuf/writer.h"

/* Call it after a sequentially consistent store: the consumer then either sees that store before it
 * sleeps, or is seen sleeping here. */
static inline void wake_consumer(struct area *area)
{
    if (atomic_load(&area->asleep) && atomic_exchange(&area->asleep, 0))
        futex_wake(&area->asleep);
}

/* How many chunks wait, at most, when the stage of `lap` is full. */
static inline uint32_t known_backlog(struct ring *ring, uint64_t lap)
{
    return (uint32_t)(lap - atomic_load_explicit(&ring->last_released, memory_order_relaxed));
}

static inline uint32_t backlog(struct ring *ring, uint64_t lap)
{
    atomic_store_explicit(&ring->last_released, atomic_load(&ring->released), memory_order_relaxed);
    return known_backlog(ring, lap);
}

/* A gap must be taken before anything that follows it. Only a stray write leaves it odd here. */
__attribute__((always_inline)) static inline bool has_gap(const struct area *area,
                                                          struct ring *ring)
{
    uint64_t state = area->mode & MODE_DROP ? atomic_load(&ring->gap_state) : 0;
    return state && state % 2 == 0;
}

/* What runs with signals blocked calls nothing, so that it needs no more stack. */
#define UNINTERRUPTED __attribute__((always_inline)) static inline

UNINTERRUPTED bool has_hole(const struct ring *ring, size_t from, size_t to)
{
    uint64_t bits[4] = {0};
    for (; from + 16 <= to; from += 16) {
#pragma GCC unroll 16
        for (size_t i = 0; i < 16; i++)
            bits[i % 4] |= ring->stage[from + i];
    }
    for (; from < to; from++)
        bits[0] |= ring->stage[from];
    return (bits[0] | bits[1] | bits[2] | bits[3]) & SLOT_FREE_BIT;
}

/* A handler that never returns leaves its slot owed for ever, so a full list drops its oldest slot,
 * which stays void to the end of the lap. */
UNINTERRUPTED void void_holes(struct ring *ring, size_t from, size_t to)
{
    uint32_t count = ring->void_count < RING_MAX_VOIDS ? ring->void_count : RING_MAX_VOIDS;
    for (size_t slot = from; slot < to; slot++) {
        if (!(ring->stage[slot] & SLOT_FREE_BIT))
            continue;
        __atomic_store_n(&ring->stage[slot], 0, __ATOMIC_RELAXED);
        atomic_store_explicit(&ring->owed[slot], 0, memory_order_relaxed);
        if (count == RING_MAX_VOIDS) {
            count--;
            for (size_t i = 0; i < count; i++)
                ring->voids[i] = ring->voids[i + 1];
        }
        ring->voids[count++] = (uint16_t)slot;
    }
    ring->void_count = count;
}

UNINTERRUPTED void carry_voids(struct ring *ring)
{
    uint32_t kept = 0;
    for (size_t i = 0; i < ring->void_count && i < RING_MAX_VOIDS; i++) {
        uint16_t slot = ring->voids[i] % CHUNK_RECORDS;
        if (atomic_fetch_add_explicit(&ring->owed[slot], 1, memory_order_relaxed) + 1 > 0) {
            __atomic_store_n(&ring->stage[slot], 0, __ATOMIC_RELAXED);
            ring->voids[kept++] = slot;
        }
    }
    ring->void_count = kept;
}

UNINTERRUPTED size_t reserved_slots(struct ring *ring)
{
    uint32_t cursor = atomic_load_explicit(&ring->cursor, memory_order_relaxed);
    return cursor < STAGE_BYTES ? cursor / sizeof(uint64_t) : CHUNK_RECORDS;
}

UNINTERRUPTED void start_lap(struct ring *ring, uint64_t lap)
{
    uint64_t *slot = ring->stage;
#ifdef RING_IN_ASSEMBLY
    size_t count = CHUNK_RECORDS;
    __asm__ volatile("rep stosq" : "+D"(slot), "+c"(count) : "a"(SLOT_FREE) : "memory");
#else
    for (size_t i = 0; i < CHUNK_RECORDS; i++)
        __atomic_store_n(&slot[i], SLOT_FREE, __ATOMIC_RELAXED);
#endif
    carry_voids(ring);
    ring->sealed = 0;
    atomic_store_explicit(&ring->cursor, 0, memory_order_relaxed);
    atomic_store_explicit(&ring->lap, lap, memory_order_release);
}

/* Completes a ring_publish_in_rseq() that was interrupted after publishing. */
UNINTERRUPTED void finish_interrupted_rseq(struct ring *ring)
{
    uint64_t lap = atomic_load_explicit(&ring->lap, memory_order_relaxed);
    if (atomic_load_explicit(&ring->published, memory_order_relaxed) == (uint32_t)lap + 1) {
        ring->free_count = ring->next_free_count;
        start_lap(ring, lap + 1);
    } else if (cursor_is_wiped(atomic_load_explicit(&ring->cursor, memory_order_relaxed))) {
        start_lap(ring, lap);
    }
}

/* Whether no signal handler has emptied the stage meanwhile. */
UNINTERRUPTED bool is_full_at(struct ring *ring, uint64_t lap)
{
    return atomic_load_explicit(&ring->lap, memory_order_relaxed) == lap &&
           reserved_slots(ring) == CHUNK_RECORDS;
}

/* Publishes the full stage of `lap`, for which there is room. Returns false if that must be done or
 * finished with signals blocked. */
#define ring_publish_in_rseq foldt_ring_publish_in_rseq
bool ring_publish_in_rseq(struct ring *ring, uint32_t chunks, uint64_t lap, uint32_t queued,
                          uint16_t cpu);

/* Empties the full stage of `lap` into the gap, if the ring is full or has one. Returns false if
 * the stage must be published after all. */
#define ring_drop foldt_ring_drop
bool ring_drop(const struct writer *writer, struct ring *ring, uint64_t lap);
