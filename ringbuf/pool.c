/* The area is a memfd: nameless, so nothing is left behind, and reached through /proc, so only by
 * whoever may inspect the consumer. */
#include "ringbuf/pool.h"

#include <fcntl.h>

#include "ringbuf/sys.h"

static int allocate(struct pool *pool, uint32_t rings)
{
    size_t from = rings ? area_bytes(&pool->geometry, rings - 1) : 0;
    size_t to = area_bytes(&pool->geometry, rings);
    /* Passing this limit would raise SIGXFSZ. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && to > limit.rlim_cur)
        return EFBIG;
    while (fallocate(pool->fd, 0, (off_t)from, (off_t)(to - from)) != 0) {
        if (errno != EINTR)
            return errno;
    }
    return (int)-area_expose(pool->area, &pool->geometry, rings);
}

/* A dedicated thread holds the liveness lock. The program can write to that mutex, so it is never
 * unlocked, and no list of robust mutexes that matters leads through it. */
static void *hold_liveness(void *argument)
{
    struct pool *pool = argument;
    liveness_take(&pool->area->consumer);
    pthread_barrier_wait(&pool->barrier); /* opened */
    pthread_barrier_wait(&pool->barrier); /* closed */
    return NULL;
}

static int start_liveness_thread(struct pool *pool)
{
    pthread_barrier_init(&pool->barrier, NULL, 2);
    uint64_t mask = signals_block();
    int error = pthread_create(&pool->liveness_thread, NULL, hold_liveness, pool);
    signals_restore(mask);
    if (!error)
        pthread_barrier_wait(&pool->barrier);
    return error;
}

int pool_open(struct pool *pool, int fd, const struct pool_options *options)
{
    pool->area = NULL;
    pool->ring_count = 0;
    pool->drops = options->mode & MODE_DROP;
    pool->fd = fd >= 0 ? fd : memfd_create("foldt", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (pool->fd < 0)
        return errno;
    /* Shrinking the file would crash the consumer. */
    int error = fcntl(pool->fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_SEAL) == 0 ? 0 : errno;
    struct area *area = pool->area = error ? NULL : area_reserve(pool->fd, &pool->geometry, 0);
    if (!error)
        error = area ? allocate(pool, 0) : ENOMEM;
    if (!error)
        error = start_liveness_thread(pool);
    if (error) {
        if (area)
            munmap(area, area_bytes(&pool->geometry, pool->geometry.ring_limit));
        close(pool->fd);
        pool->area = NULL;
        return error;
    }
    area->magic = AREA_MAGIC;
    area->newest_version = AREA_VERSION;
    area->geometry = pool->geometry;
    area->spins = options->spins;
    area->attributes = options->attributes;
    area->value_ports = options->value_ports;
    area->mode = options->mode;
    area->publish_in_rseq = !pool->drops;
    area->clock = options->clock;
    area->stall_limit = options->stall_limit;
    return 0;
}

void pool_announce_vacancy(struct pool *pool)
{
    atomic_store(&pool->area->ring_is_awaited, 0);
    atomic_fetch_add(&pool->area->vacancies, 1);
    SYS(futex, &pool->area->vacancies, FUTEX_WAKE, 1);
}

int pool_grow(struct pool *pool, struct reader *reader)
{
    if (pool->ring_count == pool->geometry.ring_limit)
        return EUSERS;
    int error = allocate(pool, pool->ring_count + 1);
    if (error)
        return error;
    reader->ring = area_ring(pool->area, &pool->geometry, pool->ring_count++);
    reader->chunks = ring_chunks(pool->area, &pool->geometry, reader->ring);
    reader->drops = pool->drops;
    reader_reset(reader);
    atomic_store(&pool->area->ring_count, pool->ring_count);
    pool_announce_vacancy(pool);
    return 0;
}

void pool_recycle(struct pool *pool, struct reader *reader)
{
    reader_reset(reader);
    pool_announce_vacancy(pool);
}

void pool_prepare_sleep(struct pool *pool)
{
    atomic_store(&pool->area->asleep, 1);
}

void pool_sleep(struct pool *pool, long nanoseconds)
{
    futex_wait(&pool->area->asleep, 1, nanoseconds);
}

void pool_end_sleep(struct pool *pool)
{
    atomic_store(&pool->area->asleep, 0);
}

void pool_detach(struct pool *pool)
{
    pool->detached = true;
    if (!pool->area)
        return;
    atomic_store(&pool->area->detached, 1);
    pool_announce_vacancy(pool);
    futex_wake(&pool->area->vacancies);
    for (uint32_t index = 0; index < pool->ring_count; index++) {
        struct ring *ring = area_ring(pool->area, &pool->geometry, index);
        if (atomic_exchange(&ring->blocked, 0))
            futex_wake(&ring->blocked);
        if (atomic_load(&ring->request) != REQUEST_NONE)
            futex_wake(&ring->request);
    }
}

void pool_close(struct pool *pool)
{
    if (!pool->area)
        return;
    pool_detach(pool);
    pthread_barrier_wait(&pool->barrier);
    pthread_join(pool->liveness_thread, NULL);
    pthread_barrier_destroy(&pool->barrier);
    munmap(pool->area, area_bytes(&pool->geometry, pool->geometry.ring_limit));
    if (pool->frees_rings)
        fallocate(pool->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, AREA_BYTES, INT64_MAX / 2);
    close(pool->fd);
    pool->area = NULL;
}
