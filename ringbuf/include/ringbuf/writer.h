/* The producer's end of a ring. All but ring_claim() is safe in a hook and in a signal handler. */
#pragma once

#include "layout.h"

/* These are linked into users' programs, so they need a prefix. */
#define ring_put_slowly foldt_ring_put_slowly
#define ring_clock foldt_ring_clock
#define ring_seal foldt_ring_seal
#define ring_ask foldt_ring_ask
#define ring_find foldt_ring_find
#define ring_claim foldt_ring_claim

/* ThreadSanitizer cannot see into assembly. */
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
#define RING_IN_ASSEMBLY
#endif

/* A process's private view of the area. */
struct writer {
    struct area *area;
    uint64_t image;
    struct geometry geometry;
    uint32_t spins;
};

/* Times the waits, in nanoseconds. It may be replaced by one that needs no system call. */
extern uint64_t (*ring_clock)(void);

/* Appends a record, unless the stage is full or the slot is void. Each step is one instruction, and
 * so atomic for a signal handler; no other thread writes here, so none needs a lock prefix. */
static inline bool ring_put(struct ring *ring, uint64_t record)
{
    size_t offset = sizeof record;
    bool voided;
#ifdef RING_IN_ASSEMBLY
    __asm__ volatile("xaddl %k0, %1" : "+r"(offset), "+m"(ring->cursor));
    if (__builtin_expect(offset >= STAGE_BYTES, 0))
        return false;
    __asm__ volatile("movl %k4, %c5 + 4(%1, %2); andl %k3, %c5(%1, %2)"
                     : "=@ccz"(voided)
                     : "r"(ring), "r"(offset), "r"(record), "r"(record >> 32), "i"(RING_STAGE)
                     : "memory");
#else
    offset = atomic_fetch_add_explicit(&ring->cursor, sizeof record, memory_order_relaxed);
    if (__builtin_expect(offset >= STAGE_BYTES, 0))
        return false;
    voided = !__atomic_fetch_and(&ring->stage[offset / sizeof record], record, __ATOMIC_RELAXED);
#endif
    if (__builtin_expect(voided, 0))
        atomic_fetch_sub_explicit(&ring->owed[offset / sizeof record], 1, memory_order_relaxed);
    return !voided;
}

/* Appends a record, first publishing a full stage and waiting for room if need be. Returns false if
 * nobody listens any more. */
bool ring_put_slowly(const struct writer *writer, struct ring *ring, uint64_t record);

/* Makes the stage's holes void, so that the consumer can read past them before the lap ends. */
void ring_seal(struct ring *ring);

/* Makes a request and waits for it to be served. Returns false if nobody listens any more. */
bool ring_ask(const struct writer *writer, struct ring *ring, enum ring_request request);

/* The open ring of thread `tid` of this process, or of any of its threads if `tid` is zero. */
struct ring *ring_find(const struct writer *writer, int32_t tid);

/* Takes a free ring for the calling thread, for as long as it lives, waiting for one if need be.
 * Calls the C library. Returns NULL if there can be none; the consumer then knows why. */
struct ring *ring_claim(const struct writer *writer);
