/* Folds a replay on several threads. */
#include "execution/jobs.h"

#include "base/thread.h"
#include "execution/fold.h"
#include "fold/faults.h"

#define JOIN_PERIOD 20000 /* in microseconds */

struct job {
    struct jobs *jobs;
    struct pipeline pipeline;
    struct replay replay;
    foldt_query *query;
    GThread *thread;
    uint64_t events;
    foldt_error *error;
};

struct jobs {
    struct pipeline *pipeline;
    struct replay *replay;
    foldt_query *query;
    GPtrArray *others;
    GAsyncQueue *finished;
    struct segments segments;
};

/* Why the fold cannot be shared out, as a new string; NULL if it can. */
static char *obstacle(const struct replay *replay, const foldt_query *query)
{
    EACH_MONITOR (monitor, query->monitors) {
        const struct plugin *plugin = &monitor->main.plugin;
        const char *why = !plugin->parts.merge          ? "has no .merge"
                          : monitor_is_semidet(monitor) ? "may fail"
                          : plugin->parts.stream        ? "streams its rows"
                          : plugin->parts.ordered       ? "needs its events in order"
                          : plugin->uses & (FOLDT_WANT_CALL_SITES | FOLDT_WANT_LINES)
                              ? "reads call sites or lines"
                              : NULL;
        if (why)
            return g_strdup_printf("%s %s", monitor->name, why);
    }
    return query->event_limit || query->time_limit > 0 ? g_strdup("slices come in order")
           : !replay_is_rereadable(replay)             ? g_strdup("a stream can be read only once")
                                                       : NULL;
}

static void job_free(void *data)
{
    struct job *job = data;
    job->pipeline.interrupted = true;
    if (job->thread)
        g_thread_join(job->thread);
    foldt_query_free(job->query);
    replay_close(&job->replay);
    pipeline_clear(&job->pipeline);
    foldt_error_free(job->error);
    g_free(job);
}

static struct job *job_new(struct jobs *jobs)
{
    struct job *job = g_new0(struct job, 1);
    job->jobs = jobs;
    pipeline_init_beside(&job->pipeline, jobs->pipeline);
    replay_open_again(&job->replay, jobs->replay, &job->pipeline.decoder);
    job->pipeline.source = &job->replay.playback.source;
    return job;
}

/* Reads all the symbols, so that the jobs can share the procedures without changing them. Returns
 * whether the trace is whole, so that any job can take any segment. */
static bool survey(struct jobs *jobs)
{
    struct job *job = job_new(jobs);
    const struct playback *playback = &job->replay.playback;
    replay_read_symbols(&job->replay);
    bool is_whole = !playback->truncated && !playback->damaged && !playback->has_losses &&
                    !job->pipeline.decoder.lost;
    jobs->segments.count = playback->checkpoints;
    job_free(job);
    procedures_freeze(jobs->pipeline->procedures);
    return is_whole;
}

static void *work(void *data)
{
    struct job *job = data;
    void *signal_stack = faults_enter_thread();
    pipeline_collect(&job->pipeline, job->query, &job->events, &job->error);
    faults_leave_thread(signal_stack);
    g_async_queue_push(job->jobs->finished, job);
    return NULL;
}

static bool add_job(struct jobs *jobs, foldt_error **error)
{
    struct job *job = job_new(jobs);
    g_ptr_array_add(jobs->others, job);
    job->query = foldt_query_new();
    job->query->shows_stats = jobs->query->shows_stats;
    EACH_MONITOR (monitor, jobs->query->monitors) {
        foldt_query_limit_memory(job->query, monitor->memory_limit);
        if (!foldt_query_add_monitor(job->query, monitor->text, error))
            return false;
    }
    return true;
}

static void give_share(struct jobs *jobs, struct pipeline *pipeline, struct replay *replay,
                       unsigned number, bool by_segment)
{
    replay->playback.segments = by_segment ? &jobs->segments : NULL;
    replay->playback.leads = number == 0;
    pipeline->share = number;
    pipeline->shares = by_segment ? 0 : jobs->others->len + 1;
}

/* Whatever stops one job stops them all. */
static void wait_for_all(const struct jobs *jobs)
{
    bool must_stop = !jobs->pipeline->ended;
    for (unsigned left = jobs->others->len; left > 0;) {
        for (unsigned i = 0; (must_stop || jobs->pipeline->interrupted) && i < jobs->others->len;
             i++)
            ((struct job *)jobs->others->pdata[i])->pipeline.interrupted = true;
        const struct job *job = g_async_queue_timeout_pop(jobs->finished, JOIN_PERIOD);
        left -= job != NULL;
        must_stop |= job && !job->pipeline.ended;
    }
}

static void merge_problems(const struct jobs *jobs, struct job *job, foldt_outcome *outcome)
{
    struct pipeline *pipeline = jobs->pipeline, *other = &job->pipeline;
    GHashTableIter iterator;
    void *warning = NULL;
    g_hash_table_iter_init(&iterator, other->decoder.given_warnings);
    while (g_hash_table_iter_next(&iterator, &warning, NULL))
        decoder_warn(&pipeline->decoder, "%s", (const char *)warning);
    pipeline->decoder.lost += other->shares ? 0 : other->decoder.lost;
    if (job->error)
        warn(pipeline->warnings, "%s", foldt_error_message(job->error));
    else if (other->ended && pipeline->ended && pipeline_end(other) != pipeline_end(pipeline))
        warn(pipeline->warnings,
             "a part of the trace is malformed; a replay without --jobs says where");
    else if (!other->ended && outcome->end != FOLDT_END_TRUNCATED)
        outcome->end = FOLDT_END_SLICE;
    if (job->error || (other->ended && pipeline_end(other) == FOLDT_END_TRUNCATED))
        outcome->end = FOLDT_END_TRUNCATED;
}

/* Once the first job has ended: waits for the others, and merges them. */
static void merge_jobs(struct jobs *jobs, foldt_outcome *outcome)
{
    wait_for_all(jobs);
    for (unsigned i = 0; i < jobs->others->len; i++) {
        struct job *job = jobs->others->pdata[i];
        merge_problems(jobs, job, outcome);
        if (job->error)
            continue;
        outcome->events += job->events;
        EACH_MONITOR (monitor, jobs->query->monitors)
            monitor_merge(monitor, query_monitor(job->query, monitor->index));
    }
    /* The jobs have stopped at different places, so no fold can go on from there. */
    jobs->pipeline->decoder.broken |= outcome->end == FOLDT_END_SLICE;
    jobs->pipeline->ended = true;
}

void jobs_free(struct jobs *jobs)
{
    g_ptr_array_unref(jobs->others);
    g_async_queue_unref(jobs->finished);
    jobs->replay->playback.segments = NULL;
    g_free(jobs);
}

struct jobs *jobs_start(struct pipeline *pipeline, struct replay *replay, foldt_query *query,
                        unsigned count)
{
    g_autofree char *why = obstacle(replay, query);
    if (why) {
        notice("--jobs has no effect, since %s", why);
        return NULL;
    }
    struct jobs *jobs = g_new(struct jobs, 1);
    *jobs = (struct jobs){
        pipeline, replay, query, g_ptr_array_new_with_free_func(job_free), g_async_queue_new(),
        {0}};
    replay_hold_sizes(replay);
    bool by_segment = survey(jobs) && !query->traits.needs_events;
    g_autoptr(foldt_error) error = NULL;
    while (jobs->others->len + 1 < count && add_job(jobs, &error))
        continue;
    if (error) {
        notice("--jobs has no effect: %s", foldt_error_message(error));
        jobs_free(jobs);
        return NULL;
    }
    give_share(jobs, pipeline, replay, 0, by_segment);
    for (unsigned i = 0; i < jobs->others->len; i++) {
        struct job *job = jobs->others->pdata[i];
        give_share(jobs, &job->pipeline, &job->replay, i + 1, by_segment);
        job->thread = thread_start("foldt-job", work, job);
    }
    pipeline->merge_jobs = merge_jobs;
    return jobs;
}
