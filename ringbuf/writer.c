/* The producer's end of a ring. */
#include "ringbuf/writer.h"

#include "ringbuf/sys.h"

/* A sleeping producer looks this often whether the consumer still lives. */
#define PATIENCE_NS 100000000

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
    if (known_backlog(ring, lap) < chunks / 4)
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

__attribute__((always_inline)) static inline void move_stage(struct ring *ring, uint64_t *chunk)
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

__attribute__((always_inline)) static inline void start_lap(struct ring *ring, uint64_t lap)
{
    uint64_t *slot = ring->stage;
#ifdef __x86_64__
    size_t count = CHUNK_RECORDS;
    __asm__ volatile("rep stosq" : "+D"(slot), "+c"(count) : "a"(lap << 16) : "memory");
#else
    for (size_t i = 0; i < CHUNK_RECORDS; i++)
        __atomic_store_n(&slot[i], lap << 16, __ATOMIC_RELAXED);
#endif
    atomic_store_explicit(&ring->lap, lap, memory_order_release);
}

/* The cost of asking is spread over several chunks. */
static uint16_t cpu_now_and_then(uint32_t lap)
{
    unsigned cpu = 0;
    return lap % 16 == 0 && SYS(getcpu, &cpu) == 0 ? (uint16_t)(cpu + 1) : 0;
}

/* Copies the full stage of `lap` into a chunk and passes it on, unless a signal handler has done so
 * meanwhile. Nothing is called while signals are blocked, since a stack overflow would then kill
 * the program without running its handler. */
static bool publish(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    struct chunk_header header = {(uint32_t)lap, CHUNK_RECORDS, cpu_now_and_then((uint32_t)lap)};
    uint32_t chunks = ring_chunks(writer->area, &writer->geometry, ring);
    uint32_t queued = known_backlog(ring, lap);
    struct ck_ring queue = ring_queue(chunks, header.lap, header.lap - queued);
    bool sane = true;

    uint64_t mask = signals_block();
    if (atomic_load_explicit(&ring->lap, memory_order_relaxed) == lap) {
        sane = queued < chunks - 1;
        if (sane) {
            move_stage(ring, ring->chunks[header.lap & queue.mask]);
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

/* The stage is always a run of records, then a run of free slots. */
static size_t first_free_slot(const struct ring *ring, uint64_t lap)
{
    size_t low = 0, high = CHUNK_RECORDS;
    if (__atomic_load_n(&ring->stage[high - 1], __ATOMIC_RELAXED) != lap << 16)
        return high;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (__atomic_load_n(&ring->stage[middle], __ATOMIC_RELAXED) == lap << 16)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

bool ring_put_slowly(const struct writer *writer, struct ring *ring, uint64_t record)
{
    for (;;) {
        uint64_t lap = atomic_load_explicit(&ring->lap, memory_order_acquire);
        size_t slot = first_free_slot(ring, lap);
        if (slot < CHUNK_RECORDS) {
            atomic_store_explicit(&ring->cursor, lap << 16 | slot * sizeof record,
                                  memory_order_relaxed);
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
        if (state != RING_FREE || !atomic_compare_exchange_strong(&ring->state, &state, RING_CLAIMED))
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
    while (heard(writer)) {
        uint32_t vacancies = atomic_load(&area->vacancies);
        uint32_t count = expose_rings(writer);
        struct ring *ring = claim_among(writer, count);
        if (ring)
            return ring;
        if (count == 0 || (count == writer->geometry.ring_limit && count < atomic_load(&area->ring_count))) {
            atomic_store(&area->trouble, ENOMEM);
            break;
        }
        atomic_store(&area->wanted, 1);
        wake_consumer(area);
        futex_wait(&area->vacancies, vacancies, PATIENCE_NS);
    }
    return NULL;
}
