/* The producer's end of a ring. */
#include "ringbuf/writer.h"

#include "ringbuf/sys.h"

/* A sleeping producer looks this often whether the consumer still lives. */
#define PATIENCE_NS 100000000

/* Beyond this, the producer looks how far the consumer has really come. */
#define KNOWN_BACKLOG_LIMIT 16

static bool heard(const struct writer *writer)
{
    return !atomic_load(&writer->area->detached) && !lifeline_cut(&writer->area->consumer);
}

/* Call it after a sequentially consistent store: the consumer then either sees that store before it
 * sleeps, or is seen sleeping here. */
static void wake_consumer(struct area *area)
{
    if (atomic_load(&area->asleep) && atomic_exchange(&area->asleep, 0))
        futex_wake(&area->asleep);
}

/* How many chunks wait, at most, when the stage of `lap` is full. */
static uint32_t known_backlog(struct ring *ring, uint64_t lap)
{
    return (uint32_t)(lap - atomic_load_explicit(&ring->last_released, memory_order_relaxed));
}

static uint32_t backlog(struct ring *ring, uint64_t lap)
{
    atomic_store_explicit(&ring->last_released, atomic_load(&ring->released), memory_order_relaxed);
    return known_backlog(ring, lap);
}

/* Signals stay open meanwhile, and no lock is held: a handler may write records or never return. If
 * it ends the lap, the wait is over. */
static bool wait_for_room(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    uint32_t chunks = ring_chunks(writer->area, &writer->geometry, ring), full = chunks - 1;
    if (known_backlog(ring, lap) < KNOWN_BACKLOG_LIMIT && known_backlog(ring, lap) < chunks / 4)
        return heard(writer);
    for (uint32_t spin = 0; spin < writer->spins && backlog(ring, lap) == full; spin++)
        ck_pr_stall();
    while (heard(writer)) {
        if (backlog(ring, lap) != full)
            return true;
        atomic_store(&ring->blocked, 1);
        wake_consumer(writer->area);
        if (backlog(ring, lap) == full)
            futex_wait(&ring->blocked, 1, PATIENCE_NS);
    }
    return false;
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

/* A handler that never returns leaves its slot owed for ever, so the oldest gives way. It stays
 * void to the end of the lap. */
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

void ring_seal(struct ring *ring)
{
    uint64_t lap = atomic_load(&ring->lap);
    size_t reserved = reserved_slots(ring);
    if (has_hole(ring, ring->sealed, reserved) || atomic_load(&ring->lap) != lap) {
        uint64_t mask = signals_block();
        void_holes(ring, 0, reserved = reserved_slots(ring));
        signals_restore(mask);
    }
    /* If a handler has started another lap, this is too high: a hole then waits for that lap's end.
     */
    ring->sealed = (uint32_t)reserved;
}

UNINTERRUPTED void move_stage(struct ring *ring, uint64_t *chunk)
{
#ifdef __x86_64__
    const uint64_t *from = ring->stage;
    size_t bytes = CHUNK_BYTES;
    __asm__ volatile("rep movsb" : "+D"(chunk), "+S"(from), "+c"(bytes) : : "memory");
#else
    for (size_t i = 0; i < CHUNK_RECORDS; i++)
        chunk[i] = __atomic_load_n(&ring->stage[i], __ATOMIC_RELAXED);
#endif
}

UNINTERRUPTED void start_lap(struct ring *ring, uint64_t lap)
{
    uint64_t *slot = ring->stage;
#ifdef __x86_64__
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

/* The consumer is still reading the last chunk that it took. ck_ring keeps one slot unused, so
 * there is a chunk for that one and for each that is queued. Fails if the program has overwritten
 * the free list: going on would put new records over some that are still unread. */
UNINTERRUPTED bool take_chunk(struct ring *ring, const struct ck_ring *queue, uint16_t *chunk)
{
    uint32_t count = ring->free_count, lap = ring->reclaimed;
    for (; (int32_t)(queue->c_head - lap) > 1 && count < queue->size; lap++)
        ring->free_chunks[count++] = ring->headers[lap & queue->mask].chunk;
    if (count == 0 || count > queue->size)
        return false;
    ring->reclaimed = lap;
    ring->free_count = count - 1;
    *chunk = ring->free_chunks[count - 1];
    return *chunk < queue->size;
}

/* The cost of asking is spread over several chunks. */
static uint16_t cpu_now_and_then(uint32_t lap)
{
    unsigned cpu = 0;
    return lap % 16 == 0 && SYS(getcpu, &cpu) == 0 ? (uint16_t)(cpu + 1) : 0;
}

/* Copies the full stage of `lap` into a chunk and passes it on, unless a signal handler has done so
 * meanwhile. */
static bool publish(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    struct chunk_header header = {(uint16_t)lap, 0, CHUNK_RECORDS, cpu_now_and_then((uint32_t)lap)};
    uint32_t chunks = ring_chunks(writer->area, &writer->geometry, ring);
    uint32_t queued = known_backlog(ring, lap);
    struct ck_ring queue = ring_queue(chunks, (uint32_t)lap, (uint32_t)lap - queued);
    bool sane = true;
    stack_touch(256);

    uint64_t mask = signals_block();
    if (atomic_load_explicit(&ring->lap, memory_order_relaxed) == lap) {
        sane = queued < chunks - 1 && take_chunk(ring, &queue, &header.chunk);
        if (sane) {
            if (has_hole(ring, 0, CHUNK_RECORDS))
                void_holes(ring, 0, CHUNK_RECORDS);
            move_stage(ring, ring->chunks[header.chunk]);
            ck_ring_enqueue_spsc_chunk(&queue, ring->headers, &header);
            atomic_store(&ring->published, queue.p_tail);
            /* Whoever sees the stage wiped must also see the chunk published. */
            atomic_thread_fence(memory_order_release);
            start_lap(ring, lap + 1);
        }
    }
    signals_restore(mask);

    /* Waking costs microseconds, and the consumer comes by on its own now and then. */
    if (queued >= chunks / 4)
        wake_consumer(writer->area);
    return sane;
}

bool ring_put_slowly(const struct writer *writer, struct ring *ring, uint64_t record)
{
    for (;;) {
        uint64_t lap = atomic_load_explicit(&ring->lap, memory_order_acquire);
        if (reserved_slots(ring) < CHUNK_RECORDS) {
            if (ring_put(ring, record))
                return true;
        } else if (!wait_for_room(writer, ring, lap)) {
            return false;
        } else if (!publish(writer, ring, lap)) {
            atomic_store(&writer->area->trouble, EBADMSG);
            return false;
        }
    }
}

bool ring_ask(const struct writer *writer, struct ring *ring, enum ring_request request)
{
    atomic_store(&ring->request, request);
    wake_consumer(writer->area);
    for (uint32_t spin = 0; atomic_load(&ring->request) != REQUEST_NONE; spin++) {
        if (spin < writer->spins)
            ck_pr_stall();
        else if (heard(writer))
            futex_wait(&ring->request, request, PATIENCE_NS);
        else
            return false;
    }
    return true;
}

/* How many rings this process can use now; zero if it is denied access. */
static uint32_t expose_rings(const struct writer *writer)
{
    uint32_t count = atomic_load(&writer->area->ring_count);
    if (count > writer->geometry.ring_limit)
        count = writer->geometry.ring_limit;
    return area_expose(writer->area, &writer->geometry, count) == 0 ? count : 0;
}

struct ring *ring_find(const struct writer *writer, int32_t tid)
{
    int32_t pid = (int32_t)SYS(getpid);
    uint32_t count = expose_rings(writer);
    for (uint32_t index = 0; index < count; index++) {
        struct ring *ring = area_ring(writer->area, &writer->geometry, index);
        if (atomic_load(&ring->state) == RING_OPEN && ring->image == writer->image &&
            ring->owner.pid == pid && (!tid || ring->owner.tid == tid) &&
            !lifeline_cut(&ring->owner))
            return ring;
    }
    return NULL;
}

static struct ring *claim_among(const struct writer *writer, uint32_t count)
{
    for (uint32_t index = 0; index < count; index++) {
        struct ring *ring = area_ring(writer->area, &writer->geometry, index);
        uint32_t state = atomic_load(&ring->state);
        if (state != RING_FREE ||
            !atomic_compare_exchange_strong(&ring->state, &state, RING_CLAIMED))
            continue;
        ring->version = AREA_VERSION;
        ring->image = writer->image;
        ring->area_address = (uintptr_t)writer->area;
        lifeline_hold(&ring->owner);
        atomic_store(&ring->state, RING_OPEN);
        return ring;
    }
    return NULL;
}

struct ring *ring_claim(const struct writer *writer)
{
    struct area *area = writer->area;
    for (bool waited = false; heard(writer); waited = true) {
        uint32_t vacancies = atomic_load(&area->vacancies);
        uint32_t count = expose_rings(writer);
        struct ring *ring = claim_among(writer, count);
        /* Others may be waiting still, for rings that the consumer has yet to add. */
        if (ring && waited)
            wake_consumer(area);
        if (ring)
            return ring;
        if (count == 0 ||
            (count == writer->geometry.ring_limit && count < atomic_load(&area->ring_count))) {
            atomic_store(&area->trouble, ENOMEM);
            break;
        }
        atomic_store(&area->wanted, 1);
        wake_consumer(area);
        futex_wait(&area->vacancies, vacancies, PATIENCE_NS);
    }
    return NULL;
}
