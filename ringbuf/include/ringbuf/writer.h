/* The producer's end of a ring. All but ring_claim() is safe in a hook and in a signal handler. */
#ifndef RINGBUF_WRITER_H
#define RINGBUF_WRITER_H

#include "layout.h"

/* These are linked into users' programs, whose names they must not take. */
#define ring_put_slowly foldt_ring_put_slowly
#define ring_ask foldt_ring_ask
#define ring_find foldt_ring_find
#define ring_claim foldt_ring_claim

/* A process's private view of the area. */
struct writer {
    struct area *area;
    uint64_t image;
    struct geometry geometry;
    uint32_t spins;
};

/* Appends a record, unless the stage is full or the cursor is stale.
 *
 * The compare-and-swap alone commits. If a signal handler comes before it, the slot is taken or
 * belongs to another lap, so it fails. If one comes after it, the cursor stored here is stale, so
 * the next one fails. Either way ring_put_slowly() sets the cursor right. */
static inline bool ring_put(struct ring *ring, uint64_t record)
{
    uint64_t cursor = atomic_load_explicit(&ring->cursor, memory_order_relaxed);
    uint64_t offset = cursor & 0xffff, empty = cursor ^ offset;
    uint64_t *slot = (uint64_t *)((char *)ring + RING_STAGE + offset);
    bool stored;
#ifdef __x86_64__
    /* Only this thread writes the stage, so no lock prefix is needed. */
    __asm__ volatile("cmpxchgq %3, %1" : "=@ccz"(stored), "+m"(*slot), "+a"(empty) : "r"(record));
#else
    stored = !(offset & 7) && __atomic_compare_exchange_n(slot, &empty, record, false,
                                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED);
#endif
    if (__builtin_expect(stored, 1))
        atomic_store_explicit(&ring->cursor, cursor + sizeof record, memory_order_relaxed);
    return stored;
}

/* Appends a record, first publishing a full stage and waiting for room if need be. Returns false if
 * nobody listens any more. */
bool ring_put_slowly(const struct writer *writer, struct ring *ring, uint64_t record);

/* Makes a request and waits for it to be served. Returns false if nobody listens any more. */
bool ring_ask(const struct writer *writer, struct ring *ring, enum ring_request request);

/* The open ring of thread `tid` of this process, or of any of its threads if `tid` is zero. */
struct ring *ring_find(const struct writer *writer, int32_t tid);

/* Takes a free ring for the calling thread, for as long as it lives, waiting for one if need be.
 * Calls the C library. Returns NULL if there can be none; the consumer then knows why. */
struct ring *ring_claim(const struct writer *writer);

#endif
