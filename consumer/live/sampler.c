/* Samples how far each ring has been written. */
#include "live/sampler.h"

#include <ringbuf/record.h>
#include <ringbuf/sys.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/thread.h"
#include "live/running.h"

/* It varies by half either way, so as not to fall in step with the program. */
#define PERIOD_NS 1000000
#define SAMPLE_LIMIT_NS 50000000 /* caps a sample if the sampler itself was delayed */

/* What one note can hold, with room for a sample more. */
#define NOTE_LIMIT_NS (UINT64_C(1) << 39)

/* The sampler sleeps so many times as long as it works. Once it has used its share of a busy core,
 * it gets one only when some thread blocks, which skews the samples. So it rests more while it has
 * to wait. */
#define LEAST_REST 4
#define MOST_REST 40
#define LATE_NS 15000

#define SLICE_NS 100000 /* the shortest that the scheduler grants */
#define BURST_NS 50000  /* it rests after so much work, so as not to lose its core in mid-sample */

struct sample {
    uint32_t place;
    struct sampled_time time;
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
    if (!last || (int32_t)(sample.place - last->place) > 0 || last->time.wall_ns >= NOTE_LIMIT_NS) {
        g_array_append_val(queue, sample);
        return;
    }
    last->time.wall_ns += sample.time.wall_ns;
    last->time.cpu_ns += sample.time.cpu_ns;
    last->time.knows_cpu &= sample.time.knows_cpu;
}

/* The kernel is asked before the lock is taken, since the fold needs that for each delivery. */
static void sample_ring(struct sampler *sampler, unsigned index, uint64_t nanoseconds,
                        uint64_t woken)
{
    const struct pool *pool = sampler->pool;
    struct ring *ring = area_ring(pool->area, &pool->geometry, index);
    struct running *running = &g_array_index(sampler->threads, struct running, index);
    uint32_t place = 0;
    bool is_at_work = find_place(ring, &place);
    if (is_at_work)
        running_follow(running, pool, index, &sampler->process);
    else if (atomic_load(&ring->state) != RING_OPEN)
        return;
    /* The sample of a thread that waits for us is dropped, with its part of the account. */
    struct sampled_time time = running_sample(running, nanoseconds, woken);
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&sampler->mutex);
    while (index >= sampler->queues->len)
        g_ptr_array_add(sampler->queues, g_array_new(false, false, sizeof(struct sample)));
    if (is_at_work && time.wall_ns > 0 && find_place(ring, &place))
        enqueue(sampler->queues->pdata[index], (struct sample){place, time});
}

/* On a busy core, a thread that wakes may have to wait until the running one blocks, and would then
 * never find that one at work. Since Linux 6.12, one with a shorter slice goes first. */
static void ask_for_short_slices(void)
{
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attributes = {0};
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 &&
        attributes.policy == SCHED_OTHER) {
        attributes.runtime = SLICE_NS;
        syscall(SYS_sched_setattr, 0, &attributes, 0);
    }
}

/* The sampler's own sleeping and waking. */
struct rhythm {
    struct running self;
    struct waking last;
    uint64_t woken;   /* by the monotonic clock */
    uint64_t elapsed; /* since the last round began */
    double rest;
};

static void rest(struct rhythm *rhythm, uint64_t at_least_ns)
{
    uint64_t work = MAX(rhythm->last.ran, MIN(monotonic_ns() - rhythm->woken, SLICE_NS));
    double nanoseconds = MAX((double)at_least_ns, rhythm->rest * (double)work);
    g_usleep(
        (gulong)(MIN(nanoseconds, SAMPLE_LIMIT_NS / 2.0) * g_random_double_range(0.5, 1.5) / 1000));
    uint64_t now = monotonic_ns();
    rhythm->last = running_wake(&rhythm->self);
    rhythm->rest *= rhythm->last.waited > LATE_NS ? 1.1 : 0.98;
    rhythm->rest = CLAMP(rhythm->rest, LEAST_REST, MOST_REST);
    rhythm->elapsed += MIN(now - rhythm->woken, SAMPLE_LIMIT_NS);
    rhythm->woken = now;
}

static void sample_all(struct sampler *sampler, struct rhythm *rhythm, uint64_t nanoseconds)
{
    g_array_set_size(sampler->threads, MAX(sampler->threads->len, sampler->pool->ring_count));
    for (unsigned index = 0;
         index < sampler->threads->len && !sampler->is_paused && !sampler->must_stop; index++) {
        if (monotonic_ns() - rhythm->woken > BURST_NS)
            rest(rhythm, 0);
        sample_ring(sampler, index, nanoseconds, rhythm->last.time);
    }
}

static void *keep_sampling(void *argument)
{
    struct sampler *sampler = argument;
    struct rhythm rhythm = {.woken = monotonic_ns(), .rest = LEAST_REST};
    running_follow_self(&rhythm.self);
    ask_for_short_slices();
    while (!sampler->must_stop) {
        rest(&rhythm, PERIOD_NS - MIN(rhythm.elapsed, PERIOD_NS));
        uint64_t nanoseconds = rhythm.elapsed;
        rhythm.elapsed = 0;
        sample_all(sampler, &rhythm, nanoseconds);
    }
    running_clear(&rhythm.self);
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

static uint64_t note_of(struct sampled_time time)
{
    uint64_t share = time.cpu_ns * WHOLE_CPU_SHARE / time.wall_ns;
    return time.knows_cpu ? record_note(NOTE_CPU_SAMPLE, time.wall_ns << CPU_SHARE_BITS | share)
                          : record_note(NOTE_SAMPLE, time.wall_ns);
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
        g_array_append_vals(with_notes, &(uint64_t){note_of(sample->time)}, 1);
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
