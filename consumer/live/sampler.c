/* Samples how far each ring has been written. */
#include "live/sampler.h"

#include <ringbuf/record.h>
#include <ringbuf/sys.h>

#include "base/thread.h"
#include "live/running.h"

/* In microseconds. It varies by half either way, so as not to fall in step with the program. */
#define PERIOD 1000
#define SAMPLE_LIMIT_NS 50000000 /* caps a sample if the sampler itself was delayed */

#define NOTE_LIMIT_NS                                                          \
    (UINT64_C(1) << 39) /* what one note can hold, with room for a sample more \
                         */
#define REST 4          /* the sampler sleeps at least so many times as long as it works */

struct sample {
    uint32_t place;
    bool knows_cpu;
    uint64_t nanoseconds, cpu_ns;
};

struct sampler {
    const struct pool *pool;
    GThread *thread;
    _Atomic bool must_stop, is_paused;
    GMutex mutex;
    GPtrArray *queues; /* of samples, for each ring */
    GArray *threads;   /* of struct running, likewise */
    struct known_process process;
};

/* A thread that waits for us is not at work, and one in a gap has no place. */
static bool find_place(struct ring *ring, uint32_t *place)
{
    uint64_t lap = atomic_load(&ring->lap);
    uint32_t cursor = atomic_load(&ring->cursor);
    uint32_t slot = cursor_is_wiped(cursor) ? 0 : MIN(cursor / sizeof(uint64_t), CHUNK_RECORDS);
    *place = (uint32_t)lap * CHUNK_RECORDS + slot;
    return atomic_load(&ring->state) == RING_OPEN && !atomic_load(&ring->blocked) &&
           !atomic_load(&ring->request) && !atomic_load(&ring->gap_state) &&
           !(ring->owner.robust && liveness_has_ended(&ring->owner));
}

static void enqueue(GArray *queue, struct sample sample)
{
    struct sample *last = queue->len ? &g_array_index(queue, struct sample, queue->len - 1) : NULL;
    if (!last || (int32_t)(sample.place - last->place) > 0 || last->nanoseconds >= NOTE_LIMIT_NS) {
        g_array_append_val(queue, sample);
        return;
    }
    last->nanoseconds += sample.nanoseconds;
    last->cpu_ns += sample.cpu_ns;
    last->knows_cpu &= sample.knows_cpu;
}

/* The kernel is asked before the lock is taken, since the fold needs that for each delivery. */
static void sample_ring(struct sampler *sampler, unsigned index, uint64_t nanoseconds)
{
    const struct pool *pool = sampler->pool;
    struct ring *ring = area_ring(pool->area, &pool->geometry, index);
    struct running *running = &g_array_index(sampler->threads, struct running, index);
    uint32_t place = 0;
    if (!find_place(ring, &place))
        return;
    running_follow(running, pool, index, &sampler->process);
    int64_t cpu_ns = running_sample(running, nanoseconds);
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&sampler->mutex);
    while (index >= sampler->queues->len)
        g_ptr_array_add(sampler->queues, g_array_new(false, false, sizeof(struct sample)));
    if (find_place(ring, &place))
        enqueue(sampler->queues->pdata[index],
                (struct sample){place, cpu_ns >= 0, nanoseconds, (uint64_t)MAX(cpu_ns, 0)});
}

static void sample_all(struct sampler *sampler, uint64_t nanoseconds)
{
    g_array_set_size(sampler->threads, MAX(sampler->threads->len, sampler->pool->ring_count));
    for (unsigned index = 0; index < sampler->threads->len; index++)
        sample_ring(sampler, index, nanoseconds);
}

static uint64_t thread_time_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static void *keep_sampling(void *argument)
{
    struct sampler *sampler = argument;
    uint64_t work = 0;
    for (uint64_t last = monotonic_ns(), now = 0; !sampler->must_stop; last = now) {
        uint64_t period = MAX(PERIOD, REST * work / 1000), start = thread_time_ns();
        g_usleep((gulong)((double)period * g_random_double_range(0.5, 1.5)));
        now = monotonic_ns();
        if (!sampler->is_paused)
            sample_all(sampler, MIN(now - last, SAMPLE_LIMIT_NS + 2000 * period));
        work = thread_time_ns() - start;
    }
    return NULL;
}

struct sampler *sampler_start(const struct pool *pool)
{
    struct sampler *sampler = g_new0(struct sampler, 1);
    sampler->pool = pool;
    sampler->queues = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
    sampler->threads = g_array_new(false, true, sizeof(struct running));
    g_array_set_clear_func(sampler->threads, (GDestroyNotify)running_clear);
    g_mutex_init(&sampler->mutex);
    sampler->thread = thread_start("foldt-sampler", keep_sampling, sampler);
    return sampler;
}

void sampler_stop(struct sampler *sampler)
{
    sampler->must_stop = true;
    g_thread_join(sampler->thread);
    g_mutex_clear(&sampler->mutex);
    g_ptr_array_unref(sampler->queues);
    g_array_unref(sampler->threads);
    g_free(sampler);
}

void sampler_pause(struct sampler *sampler, bool is_paused)
{
    if (sampler)
        sampler->is_paused = is_paused;
}

static uint64_t note_of(const struct sample *sample)
{
    uint64_t share = sample->cpu_ns * WHOLE_CPU_SHARE / MAX(sample->nanoseconds, 1);
    return sample->knows_cpu
               ? record_note(NOTE_CPU_SAMPLE, sample->nanoseconds << CPU_SHARE_BITS | share)
               : record_note(NOTE_SAMPLE, sample->nanoseconds);
}

GArray *sampler_insert_notes(struct sampler *sampler, unsigned index, struct records records,
                             uint32_t place)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&sampler->mutex);
    GArray *queue = index < sampler->queues->len ? sampler->queues->pdata[index] : NULL,
           *with_notes = NULL;
    unsigned used = 0, copied = 0;
    for (; queue && used < queue->len; used++) {
        const struct sample *sample = &g_array_index(queue, struct sample, used);
        uint32_t after = place - sample->place;
        if ((int32_t)after < 0)
            break;
        with_notes = with_notes ? with_notes
                                : g_array_sized_new(false, false, sizeof(uint64_t),
                                                    (unsigned)records.count + 8);
        unsigned before = (unsigned)(records.count - MIN(after, records.count - copied));
        if (before > copied)
            g_array_append_vals(with_notes, records.first + copied, before - copied);
        g_array_append_vals(with_notes, &(uint64_t){note_of(sample)}, 1);
        copied = before;
    }
    if (with_notes && copied < records.count)
        g_array_append_vals(with_notes, records.first + copied, (unsigned)records.count - copied);
    if (with_notes)
        g_array_remove_range(queue, 0, used);
    return with_notes;
}

void sampler_forget(struct sampler *sampler, unsigned index)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&sampler->mutex);
    if (index < sampler->queues->len)
        g_array_set_size(sampler->queues->pdata[index], 0);
}
