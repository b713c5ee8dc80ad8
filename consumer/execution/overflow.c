/* A running program as a source that never waits for the monitors. */
#include "execution/overflow.h"

#include "base/thread.h"

/* In microseconds. */
#define PERIOD 10000
#define NOTICE_AFTER 1000000

/* How much may wait for the monitors before events are dropped. */
#define QUEUE_EVENTS (UINT64_C(1) << 20)
#define QUEUE_BYTES (UINT64_C(16) << 20)

#define OWNER(pointer, field) \
    ((struct overflow *)((char *)(pointer)-offsetof(struct overflow, field)))

static void put(struct store *store, struct block *block)
{
    struct byte_sink *byte_sink = &OWNER(store, store)->backlog.byte_sink;
    if (block->header.kind == BLOCK_CHECKPOINT)
        byte_sink_start(byte_sink, store->recording, block);
    else if (!store->needs_checkpoint)
        byte_sink_put(byte_sink, block);
    store->needs_checkpoint &= block->header.kind != BLOCK_CHECKPOINT;
}

/* A gap lasts until the queue is half empty, so that there are few. */
static bool is_full(struct store *store, bool is_dropping)
{
    struct overflow *overflow = OWNER(store, store);
    return overflow->pipeline.recorder->counts.events - overflow->events_read > QUEUE_EVENTS >>
               is_dropping ||
           backlog_bytes(&overflow->backlog) > QUEUE_BYTES / 2 >> is_dropping;
}

static void do_nothing(G_GNUC_UNUSED struct store *store)
{
}

static void finish(struct store *store, struct block *last)
{
    struct block_counts counts = OWNER(store, store)->pipeline.recorder->counts;
    if (last)
        put(store, last);
    g_autoptr(counted_block) end = recording_pack_end(
        store->recording, last ? last->header.counts : counts, &store->recording->end_block);
    put(store, end);
}

static struct delivery next_from_rings(struct source *source)
{
    struct overflow *overflow = OWNER(source, guarded);
    while (overflow->is_awaited)
        g_usleep(100);
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&overflow->mutex);
    struct source *live = &overflow->live->source;
    struct delivery delivery = live->next(live);
    source->end = live->end;
    source->status = live->status;
    return delivery;
}

/* The checkpoint at the start makes a file even of a program without events. */
static void *pump(void *argument)
{
    struct overflow *overflow = argument;
    struct pipeline *pipeline = &overflow->pipeline;
    pipeline->recorder->recording.start_block.process = overflow->live->source.process;
    recorder_checkpoint(pipeline->recorder);
    while (!pipeline->ended && !overflow->must_stop)
        pipeline_discard(pipeline);
    backlog_end(&overflow->backlog);
    overflow->has_stopped = true;
    return NULL;
}

/* Children are reaped on this thread, which may have some of its own to wait for. */
static void poll_program(struct overflow *overflow, int64_t now)
{
    overflow->polled = now;
    live_reap(overflow->live);
    overflow->ended = overflow->has_stopped && overflow->ended ? overflow->ended : now;
    if (now - overflow->ended <= NOTICE_AFTER || overflow->is_behind)
        return;
    overflow->is_behind = true;
    notice("the trace of %s has ended, and the monitors are catching up; Ctrl-C gives the results "
           "so far",
           overflow->live->name);
}

static struct delivery next_from_backlog(struct source *source)
{
    struct overflow *overflow = (struct overflow *)source;
    int64_t now = g_get_monotonic_time();
    if (now - overflow->polled >= PERIOD)
        poll_program(overflow, now);
    if (overflow->stop_waiting) {
        warn(overflow->playback.decoder->sites->warnings,
             "the events that were still waiting for the monitors have not been folded");
        overflow->playback.truncated = overflow->playback.stopped = true;
    }
    overflow->events_read = overflow->playback.events_read;
    return playback_next(&overflow->playback);
}

bool overflow_open(struct overflow *overflow, struct live *live,
                   const struct foldt_options *options, struct decoder *decoder,
                   foldt_error **error)
{
    *overflow = (struct overflow){
        .live = live,
        .guarded.next = next_from_rings,
        .store = {put, do_nothing, finish, do_nothing, options->drop ? is_full : NULL,
                  .period = PERIOD, .needs_checkpoint = true, .no_optional_checkpoints = true},
    };
    g_mutex_init(&overflow->mutex);
    live->is_reaped_elsewhere = true;
    live->descendants = true;
    playback_init(&overflow->playback, decoder);
    overflow->playback.source.next = next_from_backlog;
    overflow->playback.source.is_timed = false;
    overflow->playback.source.stalls = &live->rings.stalls;
    overflow->playback.source.traced_time = &live->duty.time;
    playback_open(&overflow->playback, "the spilled events", &overflow->backlog.byte_source);

    /* The pump gives no warnings, since the playback repeats them. */
    struct pipeline *pipeline = &overflow->pipeline;
    pipeline_init(pipeline, options);
    pipeline->sites->needs_parameter_names = decoder->sites->needs_parameter_names;
    pipeline->sites->warnings = NULL;
    pipeline->source = &overflow->guarded;
    attribute_set_join(&pipeline->sites->wanted, &decoder->sites->wanted);
    pipeline->sites->skips_blocks = decoder->sites->skips_blocks;
    pipeline->sites->wants_clauses = decoder->sites->wants_clauses;
    pipeline->sites->watched = g_strdupv(decoder->sites->watched);
    pipeline->recorder = recorder_new(&overflow->store, &pipeline->decoder);
    return backlog_open(&overflow->backlog, options->drop ? QUEUE_BYTES : options->overflow_bytes,
                        options->drop, error);
}

void overflow_start(struct overflow *overflow)
{
    overflow->pump = thread_start("foldt-pump", pump, overflow);
}

void overflow_stop(struct overflow *overflow)
{
    if (!overflow)
        return;
    overflow->must_stop = true;
    backlog_abandon(&overflow->backlog);
    if (overflow->pump)
        g_thread_join(g_steal_pointer(&overflow->pump));
}

void overflow_free(struct overflow *overflow)
{
    pipeline_clear(&overflow->pipeline);
    playback_clear(&overflow->playback);
    backlog_close(&overflow->backlog);
    g_mutex_clear(&overflow->mutex);
    g_free(overflow);
}

void overflow_stop_waiting(struct overflow *overflow)
{
    if (overflow && overflow->is_behind)
        overflow->stop_waiting = true;
}

void overflow_lock(struct overflow *overflow)
{
    if (!overflow)
        return;
    overflow->is_awaited = true;
    g_mutex_lock(&overflow->mutex);
    overflow->is_awaited = false;
}

void overflow_unlock(struct overflow *overflow)
{
    if (overflow)
        g_mutex_unlock(&overflow->mutex);
}
