/* The producer's end of a ring. */
#include "stage.h"

/* How often a sleeping producer checks that the consumer is alive. */
#define POLL_NS 100000000

/* From this backlog on, the producer rereads the consumer's index. */
#define KNOWN_BACKLOG_LIMIT 16

/* getcpu is called once in this many laps, to spread its cost. */
#define LAPS_PER_GETCPU 64

uint64_t (*ring_clock)(void) = monotonic_ns;

/* Sleeps once, and adds the time to *waited, unless all was stopped, as by Ctrl-Z. */
static void sleep_on(struct area *area, _Atomic uint32_t *word, uint32_t value, uint64_t *waited)
{
    uint64_t limit = area->stall_limit * UINT64_C(1000000), start = ring_clock();
    if (limit && *waited >= limit) {
        atomic_store(&area->gave_up, 1);
        return;
    }
    futex_wait(word, value, limit && limit - *waited < POLL_NS ? (long)(limit - *waited) : POLL_NS);
    uint64_t slept = ring_clock() - start;
    if (!atomic_load(&area->is_working))
        *waited += slept < 2 * POLL_NS ? slept : POLL_NS;
}

static bool has_room(struct area *area, struct ring *ring, uint64_t lap, uint32_t full)
{
    return backlog(ring, lap) != full && !has_gap(area, ring);
}

/* Signals stay unblocked meanwhile, and no lock is held: a handler may write records or never
 * return. If it ends the lap, the wait is over. */
static bool wait_for_room(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    struct area *area = writer->area;
    uint32_t chunks = ring_chunks(area, &writer->geometry, ring);
    uint32_t full = chunks_for_records(chunks, area->mode & MODE_DROP) - 1;
    if (known_backlog(ring, lap) < KNOWN_BACKLOG_LIMIT && known_backlog(ring, lap) < chunks / 4 &&
        !(area->mode & MODE_DROP))
        return area_has_consumer(area);
    for (uint32_t spin = 0; spin < writer->spins && !has_room(area, ring, lap, full); spin++)
        ck_pr_stall();
    uint64_t waited = 0;
    while (area_has_consumer(area) && !has_room(area, ring, lap, full)) {
        atomic_store(&ring->blocked, 1);
        wake_consumer(area);
        if (!has_room(area, ring, lap, full))
            sleep_on(area, &ring->blocked, 1, &waited);
    }
    if (waited) {
        atomic_fetch_add(&area->stalls, 1);
        atomic_fetch_add(&area->stalled_ns, waited);
    }
    return area_has_consumer(area);
}

void ring_seal(struct ring *ring)
{
    uint64_t lap = atomic_load(&ring->lap);
    size_t reserved = reserved_slots(ring);
    if (has_hole(ring, ring->sealed, reserved) || atomic_load(&ring->lap) != lap) {
        uint64_t mask = signals_block();
        finish_interrupted_rseq(ring);
        void_holes(ring, 0, reserved = reserved_slots(ring));
        signals_restore(mask);
    }
    /* Too high if a handler has started another lap; a hole then waits for that lap's end. */
    ring->sealed = (uint32_t)reserved;
}

UNINTERRUPTED void move_stage(struct ring *ring, uint64_t *chunk)
{
#ifdef RING_IN_ASSEMBLY
    const uint64_t *from = ring->stage;
    size_t bytes = CHUNK_BYTES;
    __asm__ volatile("rep movsb" : "+D"(chunk), "+S"(from), "+c"(bytes) : : "memory");
#else
    for (size_t i = 0; i < CHUNK_RECORDS; i++)
        chunk[i] = __atomic_load_n(&ring->stage[i], __ATOMIC_RELAXED);
#endif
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

static uint16_t sample_cpu(uint32_t lap)
{
    unsigned cpu = 0;
    return lap % LAPS_PER_GETCPU == 0 && SYS(getcpu, &cpu) == 0 ? (uint16_t)(cpu + 1) : 0;
}

static bool publish_with_signals_blocked(const struct writer *writer, struct ring *ring,
                                         uint64_t lap, uint32_t queued)
{
    struct chunk_header header = {(uint16_t)lap, 0, CHUNK_RECORDS, sample_cpu((uint32_t)lap)};
    uint32_t chunks = ring_chunks(writer->area, &writer->geometry, ring);
    struct ck_ring queue = ring_queue(chunks, (uint32_t)lap, (uint32_t)lap - queued);
    bool sane = true;
    stack_touch(256);

    uint64_t mask = signals_block();
    finish_interrupted_rseq(ring);
    if (is_full_at(ring, lap) && !has_gap(writer->area, ring)) {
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
    return sane;
}

/* Copies the full stage of `lap` into a chunk and passes it on, unless a signal handler has done so
 * meanwhile. */
static bool publish(const struct writer *writer, struct ring *ring, uint64_t lap)
{
    struct area *area = writer->area;
    uint32_t chunks = ring_chunks(area, &writer->geometry, ring), queued = known_backlog(ring, lap);
    bool publish_in_rseq = queued < chunks - 1 && atomic_load(&area->publish_in_rseq);
    bool sane = (publish_in_rseq &&
                 ring_publish_in_rseq(ring, chunks, lap, queued, sample_cpu((uint32_t)lap))) ||
                publish_with_signals_blocked(writer, ring, lap, queued);

    /* Waking costs microseconds, and the consumer also polls. */
    if (queued >= chunks / 4) {
        atomic_thread_fence(memory_order_seq_cst);
        wake_consumer(area);
    }
    return sane;
}

bool ring_put_slowly(const struct writer *writer, struct ring *ring, uint64_t record)
{
    for (;;) {
        uint64_t lap = atomic_load_explicit(&ring->lap, memory_order_acquire);
        if (reserved_slots(ring) < CHUNK_RECORDS) {
            if (ring_put(ring, record))
                return true;
        } else if (writer->area->mode & MODE_DROP && ring_drop(writer, ring, lap)) {
            continue;
        } else if (!wait_for_room(writer, ring, lap)) {
            return false;
        } else if (!publish(writer, ring, lap)) {
            atomic_store(&writer->area->error, EBADMSG);
            return false;
        }
    }
}

bool ring_ask(const struct writer *writer, struct ring *ring, enum ring_request request)
{
    atomic_store(&ring->request, request);
    wake_consumer(writer->area);
    uint64_t waited = 0;
    for (uint32_t spin = 0; atomic_load(&ring->request) != REQUEST_NONE; spin++) {
        if (spin < writer->spins)
            ck_pr_stall();
        else if (area_has_consumer(writer->area))
            sleep_on(writer->area, &ring->request, request, &waited);
        else
            return false;
    }
    return writer->area->magic == AREA_MAGIC;
}

/* The program may have lowered its limit on address space. The rings that are mapped stay. */
static uint32_t ring_limit(const struct writer *writer)
{
    uint32_t fit = rings_that_fit(&writer->geometry), growth = *area_growth(writer->area);
    return growth == 0 || growth > writer->geometry.ring_limit ? writer->geometry.ring_limit
           : growth > fit                                      ? growth - 1
                                                               : fit;
}

/* How many rings this process can use now; zero if it is denied access. */
static uint32_t expose_rings(const struct writer *writer)
{
    uint32_t count = atomic_load(&writer->area->ring_count), limit = ring_limit(writer);
    count = count < limit ? count : limit;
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
            !liveness_has_ended(&ring->owner))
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
        liveness_take(&ring->owner);
        atomic_store(&ring->state, RING_OPEN);
        return ring;
    }
    return NULL;
}

struct ring *ring_claim(const struct writer *writer)
{
    struct area *area = writer->area;
    uint64_t waited = 0;
    while (area_has_consumer(area)) {
        uint32_t vacancies = atomic_load(&area->vacancies);
        uint32_t count = expose_rings(writer);
        struct ring *ring = claim_among(writer, count);
        /* Others may be waiting still, for rings that the consumer has yet to add. */
        if (ring && waited)
            wake_consumer(area);
        if (ring)
            return ring;
        if (count == 0 || (count == ring_limit(writer) && count < atomic_load(&area->ring_count))) {
            atomic_store(&area->error, ENOMEM);
            break;
        }
        atomic_store(&area->ring_is_awaited, 1);
        wake_consumer(area);
        sleep_on(area, &area->vacancies, vacancies, &waited);
        waited |= 1;
    }
    return NULL;
}
