/* Samples how far each ring has been written. */
#include "live/sampler.h"

#include <ringbuf/record.h>
#include <ringbuf/sys.h>

#include "base/thread.h"

/* In microseconds. It varies by half either way, so as not to fall in step with the program. */
#define PERIOD 1000
#define SAMPLE_LIMIT_NS 50000000 /* caps a sample if the sampler itself was delayed */

struct sample {
    uint32_t place;
    uint64_t nanoseconds;
};

struct sampler {
    const struct pool *pool;
    GThread *thread;
    _Atomic bool must_stop, is_paused;
    GMutex mutex;
    GPtrArray *queues; /* of samples, for each ring */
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

static void sample_all(struct sampler *sampler, uint64_t nanoseconds)
{
    const struct pool *pool = sampler->pool;
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&sampler->mutex);
    for (unsigned index = 0; index < pool->ring_count; index++) {
        struct sample sample = {.nanoseconds = nanoseconds};
        if (index == sampler->queues->len)
            g_ptr_array_add(sampler->queues, g_array_new(false, false, sizeof sample));
        if (!find_place(area_ring(pool->area, &pool->geometry, index), &sample.place))
            continue;
        GArray *queue = sampler->queues->pdata[index];
        struct sample *last =
            queue->len ? &g_array_index(queue, struct sample, queue->len - 1) : NULL;
        if (last && (int32_t)(sample.place - last->place) <= 0)
            last->nanoseconds += nanoseconds;
        else
            g_array_append_val(queue, sample);
    }
}

static void *keep_sampling(void *argument)
{
    struct sampler *sampler = argument;
    for (uint64_t last = monotonic_ns(), now = 0; !sampler->must_stop; last = now) {
        g_usleep((gulong)g_random_int_range(PERIOD / 2, PERIOD * 3 / 2));
        now = monotonic_ns();
        if (!sampler->is_paused)
            sample_all(sampler, MIN(now - last, SAMPLE_LIMIT_NS));
    }
    return NULL;
}

struct sampler *sampler_start(const struct pool *pool)
{
    struct sampler *sampler = g_new0(struct sampler, 1);
    sampler->pool = pool;
    sampler->queues = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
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
    g_free(sampler);
}

void sampler_pause(struct sampler *sampler, bool is_paused)
{
    if (sampler)
        sampler->is_paused = is_paused;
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
        g_array_append_vals(with_notes, &(uint64_t){record_note(NOTE_SAMPLE, sample->nanoseconds)},
                            1);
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
