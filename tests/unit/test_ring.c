/* The ring delivers every record once and in order, and neither end trusts the other. */
#include <ringbuf/pool.h>
#include <ringbuf/record.h>
#include <ringbuf/sys.h>
#include <ringbuf/writer.h>

#include "unit.h"

struct link {
    struct pool pool;
    struct reader reader;
    struct writer writer;
    uint64_t written, read;
    uint32_t seed;
};

static void link_open(struct link *link, uint32_t chunks, uint32_t spins)
{
    *link = (struct link){.pool.geometry = {1, chunks, RING_MIN_CHUNKS, 2}};
    assert_int_equal(pool_open(&link->pool, -1, &(struct pool_options){.spins = spins}), 0);
    assert_int_equal(pool_grow(&link->pool, &link->reader), 0);
    link->writer =
        (struct writer){.area = link->pool.area, .geometry = link->pool.geometry, .spins = spins};
}

static bool put(struct link *link, uint64_t number)
{
    uint64_t record = record_note(NOTE_GAP, number);
    return ring_put(link->reader.ring, record) ||
           ring_put_slowly(&link->writer, link->reader.ring, record);
}

static void put_next(struct link *link, size_t count)
{
    while (count-- > 0)
        assert_true(put(link, link->written++));
}

/* Returns whether it read any records. */
static bool get(struct link *link, bool peek)
{
    uint64_t buffer[CHUNK_RECORDS];
    struct records records = {0};
    enum reading reading = peek ? reader_peek(&link->reader, false, buffer, &records)
                                : reader_take(&link->reader, &records);
    assert_int_not_equal(reading, READ_DAMAGE);
    for (size_t i = 0; i < records.count; i++) {
        if (record_kind(records.first[i]) != RECORD_VOID &&
            note_payload(records.first[i]) != link->read++)
            fail_msg("record %d is out of order", (int)link->read - 1);
    }
    return reading == READ_RECORDS;
}

static void drain(struct link *link)
{
    while (get(link, false) || get(link, true))
        continue;
}

#define STREAM 1500000

static void *produce(void *argument)
{
    struct link *link = argument;
    g_autoptr(GRand) random = g_rand_new_with_seed(link->seed);
    for (uint64_t number = 0; number < STREAM && put(link, number); number++) {
        if (number % 1000 == 0 && below_limit(random, 50) == 0)
            g_usleep(below_limit(random, 300));
    }
    return NULL;
}

static void two_threads_lose_nothing(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < 12; seed++) {
        struct link link;
        link_open(&link, RING_MIN_CHUNKS << seed % 4, seed % 3 * 100);
        /* The indices wrap in the middle of the stream. */
        struct ring *ring = link.reader.ring;
        uint32_t start = UINT32_MAX - 100 - seed;
        ring->lap = start;
        ring->last_released = start;
        ring->published = start;
        ring->released = start;
        link.reader.taken = ring->reclaimed = start;
        link.seed = seed;

        g_autoptr(GRand) random = g_rand_new_with_seed(~seed);
        GThread *producer = g_thread_new("producer", produce, &link);
        int64_t deadline = g_get_monotonic_time() + 60 * G_TIME_SPAN_SECOND;
        while (link.read < STREAM && g_get_monotonic_time() < deadline) {
            if (!get(&link, below_limit(random, 3) == 0) || below_limit(random, 20) == 0)
                g_usleep(below_limit(random, 200));
        }
        pool_detach(&link.pool);
        g_thread_join(producer);
        assert_int_equal(link.read, STREAM);
        assert_false(get(&link, false) || get(&link, true));
        pool_close(&link.pool);
    }
}

/* Plays a writer that reaches the end of the stage and passes it, over and over. */
static void *overrun(void *argument)
{
    struct ring *ring = argument;
    for (unsigned i = 0; !atomic_load(&ring->request); i++)
        atomic_store(&ring->cursor, STAGE_BYTES - sizeof(uint64_t) + i % 3 * sizeof(uint64_t));
    return NULL;
}

static void a_peek_ends_with_the_stage(void **state)
{
    (void)state;
    struct link link;
    link_open(&link, RING_MIN_CHUNKS, 0);
    put_next(&link, CHUNK_RECORDS);
    GThread *writer = g_thread_new("writer", overrun, link.reader.ring);
    uint32_t furthest = 0;
    for (int i = 0; i < 2000000; i++) {
        uint64_t buffer[CHUNK_RECORDS];
        struct records records;
        link.reader.peeked = CHUNK_RECORDS - 2;
        reader_peek(&link.reader, false, buffer, &records);
        furthest = MAX(furthest, link.reader.peeked);
    }
    atomic_store(&link.reader.ring->request, REQUEST_DRAIN);
    g_thread_join(writer);
    assert_in_range(furthest, CHUNK_RECORDS - 1, CHUNK_RECORDS);
    pool_close(&link.pool);
}

/* Plays a writer that signals interrupt between reserving a slot and filling it. The handler writes
 * and is itself interrupted; sometimes it never returns. */
static void interrupted_put(struct link *link, GRand *random, int nesting)
{
    struct ring *ring = link->reader.ring;
    uint32_t offset = atomic_fetch_add(&ring->cursor, sizeof(uint64_t));
    if (offset >= STAGE_BYTES)
        return;
    for (unsigned rounds = 1 + below_limit(random, 3); rounds > 0; rounds--) {
        put_next(link, below_limit(random, CHUNK_RECORDS));
        if (nesting < 3 && g_rand_boolean(random))
            interrupted_put(link, random, nesting + 1);
        /* Past this point the slot cannot take its record, which would be out of order. */
        if (g_rand_boolean(random))
            ring_seal(ring);
        else
            put_next(link, CHUNK_RECORDS);
        drain(link);
    }
    if (below_limit(random, 4) == 0)
        return;
    size_t slot = offset / sizeof(uint64_t);
    assert_int_equal(ring->stage[slot], 0);
    ring->owed[slot]--;
}

static void holes_take_no_late_record(void **state)
{
    (void)state;
    struct link link;
    link_open(&link, 16, 0);
    g_autoptr(GRand) random = g_rand_new_with_seed(7);
    for (int i = 0; i < 500; i++) {
        interrupted_put(&link, random, 0);
        put_next(&link, below_limit(random, 100));
        drain(&link);
        assert_int_equal(link.read, link.written);
    }
    pool_close(&link.pool);
}

static void a_repaid_slot_is_used_again(void **state)
{
    (void)state;
    struct link link;
    link_open(&link, 16, 0);
    struct ring *ring = link.reader.ring;
    ring->cursor += sizeof(uint64_t);
    put_next(&link, 3 * CHUNK_RECORDS);
    assert_int_equal(ring->void_count, 1);
    ring->owed[0]--;
    put_next(&link, 2 * CHUNK_RECORDS);
    assert_int_equal(ring->void_count, 0);
    drain(&link);
    assert_int_equal(link.read, link.written);
    pool_close(&link.pool);
}

/* Leaves a full stage as rseq.c does when it is stopped after `stores` stores. */
static void publish_partly(struct ring *ring, uint32_t chunks, int stores)
{
    uint64_t lap = ring->lap;
    uint16_t chunk = ring->free_chunks[ring->next_free_count = ring->free_count - 1];
    memcpy(ring->chunks[chunk], ring->stage, CHUNK_BYTES);
    ring->headers[lap % chunks] = (struct chunk_header){(uint16_t)lap, chunk, CHUNK_RECORDS, 0};
    if (stores >= 1)
        ring->published++;
    if (stores >= 2)
        ring->free_count--;
    if (stores >= 3)
        memset(ring->stage, 0xff, stores == 3 ? CHUNK_BYTES / 2 : CHUNK_BYTES);
    if (stores >= 5)
        ring->cursor = CURSOR_WIPED;
    if (stores >= 6)
        ring->lap++;
}

static void an_interrupted_rseq_is_finished(void **state)
{
    (void)state;
    for (int way = 0; way < 2 * 7; way++) {
        struct link link;
        link_open(&link, 16, 0);
        put_next(&link, 2 * CHUNK_RECORDS);
        publish_partly(link.reader.ring, 16, way / 2);
        if (way % 2) {
            ring_seal(link.reader.ring);
            drain(&link);
        }
        put_next(&link, 10 * CHUNK_RECORDS);
        drain(&link);
        assert_int_equal(link.read, link.written);
        assert_int_equal(link.reader.ring->void_count, 0);
        pool_close(&link.pool);
    }
}

static void scribble(struct link *link, GRand *random)
{
    for (int i = 0; i < 4000; i++)
        ((unsigned char *)link->reader.ring)[below_limit(random, RING_STAGE)] =
            (unsigned char)g_rand_int(random);
}

static void both_ends_stay_inside_a_scribbled_ring(void **state)
{
    (void)state;
    unsigned noticed = 0;
    for (uint32_t seed = 0; seed < 300; seed++) {
        struct link link;
        link_open(&link, RING_MIN_CHUNKS, 0);
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        put_next(&link, CHUNK_RECORDS + 1);
        scribble(&link, random);
        for (int i = 0; i < CHUNK_RECORDS && put(&link, 0); i++)
            continue;
        struct records records;
        enum reading reading = reader_take(&link.reader, &records);
        noticed += reading == READ_DAMAGE;
        if (reading == READ_RECORDS)
            assert_in_range(records.first + records.count, link.reader.ring->chunks,
                            link.reader.ring->chunks + RING_MIN_CHUNKS);
        pool_close(&link.pool);
    }
    assert_true(noticed > 100);
}

static void *claim(void *link)
{
    return ring_claim(&((struct link *)link)->writer);
}

static void a_ring_shows_that_its_thread_has_ended(void **state)
{
    (void)state;
    struct link link;
    link_open(&link, RING_MIN_CHUNKS, 0);
    for (int i = 0; i < 3; i++) {
        assert_ptr_equal(g_thread_join(g_thread_new("owner", claim, &link)), link.reader.ring);
        assert_true(liveness_has_ended(&link.reader.ring->owner));
        pool_recycle(&link.pool, &link.reader);
    }
    assert_false(liveness_has_ended(&link.pool.area->consumer));
    pool_close(&link.pool);
}

#ifdef __SANITIZE_THREAD__
/* A liveness lock is never unlocked: its thread ends, and it is made anew. */
const char *__tsan_default_suppressions(void)
{
    return "mutex:liveness_take";
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_threads_lose_nothing),
        cmocka_unit_test(a_peek_ends_with_the_stage),
        cmocka_unit_test(holes_take_no_late_record),
        cmocka_unit_test(a_repaid_slot_is_used_again),
        cmocka_unit_test(an_interrupted_rseq_is_finished),
        cmocka_unit_test(both_ends_stay_inside_a_scribbled_ring),
        cmocka_unit_test(a_ring_shows_that_its_thread_has_ended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
