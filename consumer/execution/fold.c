/* Runs the fold's loop. */
#include "execution/fold.h"

#include <inttypes.h>

#include "execution/stats.h"
#include "fold/extent.h"
#include "fold/faults.h"
#include "fold/reads.h"
#include "fold/tuple.h"
#include "fold/variables.h"
#include "results/counters.h"
#include "sites/blocks.h"
#include "sites/names.h"

/* A monitor is stuck if one batch takes it the stall limit, and this long besides. */
#define STUCK_SECONDS 2

struct fold {
    struct pipeline *pipeline;
    foldt_query *query;
    GPtrArray *monitors; /* the query's */
    struct preview *preview;
    foldt_outcome *outcome;
    struct totals before;
    bool tallies;
};

static GPtrArray *label_stack(foldt_outcome *outcome, const foldt_frame *top)
{
    int height = (int)frame_height((const struct frame *)top);
    GPtrArray *labels = g_ptr_array_new();
    g_ptr_array_set_size(labels, height);
    for (const foldt_frame *frame = top; frame->depth; frame = frame->caller)
        labels->pdata[--height] = (char *)outcome_keep(outcome, foldt_label(frame->proc));
    return labels;
}

static void note_failure(const struct fold *fold, const struct monitor *refuser)
{
    const struct batch *batch = &fold->pipeline->decoder.batch;
    const foldt_event event = {&batch->public, &batch->steps[fold->pipeline->position++]};
    foldt_outcome *outcome = fold->outcome;
    outcome->end = FOLDT_END_FAILED;
    outcome->failure = (struct failure){
        .monitor = outcome_keep(outcome, refuser->name),
        .message =
            outcome_keep(outcome, refuser->lookahead.message ? refuser->lookahead.message : ""),
        .chrono = foldt_chrono(&event),
        .port = foldt_port(&event),
        .procedure = outcome_keep(outcome, foldt_label(foldt_proc(&event))),
        .stack = {foldt_thread(&event), foldt_process(&event),
                  label_stack(outcome, foldt_stack(&event))},
    };
    const struct failure *failure = &outcome->failure;
    fold->pipeline->refusal =
        g_strdup_printf("%s refused event %" PRIu64 "%s%s", failure->monitor, failure->chrono,
                        *failure->message ? ": " : "", failure->message);
}

/* Why the stacks lack the frames of some traced procedures; NULL if they have all. */
static const char *why_partial(const struct pipeline *pipeline)
{
    return pipeline->sites->calls_only ? "--calls-only keeps no stacks"
           : pipeline->sites->blocks_only && sites_have_block_table(pipeline->sites)
               ? "only blocks and decisions were traced; add -m calls for the stack"
           : pipeline->sites->watched ? "only the procedures that the monitors name were traced; "
                                        "add -m calls for the whole stack"
           : procedures_some_skipped(pipeline->procedures)
               ? "--only or --skip has excluded some procedures"
               : NULL;
}

static void note_end(const struct fold *fold)
{
    const struct pipeline *pipeline = fold->pipeline;
    foldt_outcome *outcome = fold->outcome;
    outcome->end = pipeline_end(pipeline);
    outcome->status = pipeline_status(pipeline);
    outcome->why_partial = why_partial(pipeline);
    for (const GList *link = pipeline->decoder.ended_threads.head; link; link = link->next) {
        const struct thread *thread = link->data;
        if (thread->process != pipeline->source->process)
            continue;
        struct stack_report report = {thread->number, thread->process,
                                      label_stack(outcome, &thread->context.stack.top->public)};
        g_array_append_val(outcome->final_stacks, report);
    }
}

/* Returns false if the recording has failed and there are no monitors to go on for. */
static bool tend_recording(const struct fold *fold)
{
    struct pipeline *pipeline = fold->pipeline;
    if (pipeline->snapshot_is_due) {
        pipeline->snapshot_is_due = false;
        pipeline_finish_recording(pipeline, true);
    }
    const foldt_error *error = pipeline_recording_error(pipeline);
    if (error && fold->monitors->len > 0 && !pipeline->has_told_of_recording)
        notice("the recording has stopped, but the fold goes on: %s", foldt_error_message(error));
    pipeline->has_told_of_recording = error;
    return !error || fold->monitors->len > 0;
}

/* A name that matches nothing in one slice may match in the next, so warnings wait for the end. */
static void check_names(const struct fold *fold)
{
    const struct pipeline *pipeline = fold->pipeline;
    EACH_MONITOR (monitor, fold->monitors) {
        g_autofree char *owner = g_strconcat(monitor->spec.name, ":", NULL);
        if (pipeline->ended)
            names_check(
                pipeline->sites, owner,
                (const char *const *)(monitor->globs ? monitor->globs : monitor->checked_globs));
        reads_check(monitor, pipeline->warnings);
        if (pipeline->ended || fold->outcome->end == FOLDT_END_FAILED)
            variables_check(monitor, pipeline->warnings);
    }
}

static void post_process(void *argument)
{
    const struct fold *fold = argument;
    extent_end(fold->pipeline->ended && pipeline_end(fold->pipeline) <= FOLDT_END_SIGNAL);
    pipeline_flush_tally(fold->pipeline);
    EACH_MONITOR (monitor, fold->monitors) {
        const struct parts *parts = &monitor->main.plugin.parts;
        foldt_result *result = outcome_add_result(fold->outcome, monitor->name, parts->stream);
        result->columns = g_strdupv((GStrv)parts->columns);
        result->help = parts->help ? outcome_keep(fold->outcome, parts->help) : NULL;
        result->is_script = monitor->spec.origins;
        result->joins_as_built_in = g_strv_contains(foldt_builtin_monitors(), monitor->spec.name) &&
                                    !g_hash_table_lookup(monitor->spec.options, "state");
        result->sums = g_strdupv((GStrv)parts->sums);
        result->maxima = g_strdupv((GStrv)parts->maxima);
        monitor_finish(monitor, result);
        if (!monitor->fault) {
            counters_add(fold->query->counters, result);
            continue;
        }
        result_empty(result);
        result->is_script = false;
        foldt_result_text(result, "error", monitor->fault);
        warn(fold->pipeline->warnings, "%s", monitor->fault);
        if (fold->outcome->end != FOLDT_END_FAILED)
            fold->outcome->end = FOLDT_END_TRUNCATED;
    }
    int64_t start = fold->pipeline->source->is_timed ? 0 : fold->pipeline->first_fold_time;
    fold->outcome->seconds = (double)(pipeline_time(fold->pipeline) - start) / G_USEC_PER_SEC;
    fold->outcome->counters = counters_ref(fold->query->counters);
    stats_report(fold->pipeline, fold->query, fold->before, fold->outcome);
}

/* Runs in a forked copy of the process, which must not write to the outputs. */
static foldt_outcome *finish_preview(void *argument, foldt_error **error)
{
    struct fold *fold = argument;
    fold->query->outputs = g_ptr_array_new();
    fold->outcome->is_preview = true;
    if (!monitors_guard(post_process, fold, fold->pipeline->sites, error))
        return NULL;
    pipeline_report(fold->pipeline, fold->outcome);
    return fold->outcome;
}

static bool is_ours(const struct pipeline *pipeline, uint32_t thread)
{
    return !pipeline->shares || thread % pipeline->shares == pipeline->share;
}

static void advance(const struct fold *fold)
{
    struct pipeline *pipeline = fold->pipeline;
    uint64_t pauses = pipeline->decoder.pauses;
    pipeline_advance(pipeline);
    uint64_t lost = pipeline->decoder.gapped - pipeline->gapped;
    pipeline->gapped += lost;
    for (unsigned i = 0;
         (lost > 0 || pipeline->decoder.pauses != pauses) && i < fold->monitors->len; i++)
        monitor_note_gap(fold->monitors->pdata[i], lost);
    const struct batch *batch = &pipeline->decoder.batch;
    if (!batch->sampled_ns || !is_ours(pipeline, batch->public.thread))
        return;
    const struct foldt_step step = {&batch->thread->context.stack.top->public, FOLDT_CALL};
    for (unsigned i = 0; step.frame->depth && i < fold->monitors->len; i++)
        monitor_note_sample(fold->monitors->pdata[i], &(foldt_event){&batch->public, &step},
                            batch->sampled_ns);
}

/* Counts events by stack, for the monitors or to skip another job's. Returns whether any came. */
static bool count_events(const struct fold *fold, uint64_t limit)
{
    struct pipeline *pipeline = fold->pipeline;
    struct decoder *decoder = &pipeline->decoder;
    if (!fold->tallies &&
        (decoder->next == decoder->end || is_ours(pipeline, decoder->thread->number)))
        return false;
    if (tally_is_due(pipeline->tally))
        pipeline_flush_tally(fold->pipeline);
    size_t count = tally_take(pipeline->tally, decoder, limit);
    pipeline->position = MIN(pipeline->position, decoder->batch.count);
    fold->outcome->events += fold->tallies ? count : 0;
    pipeline->folded += count;
    return count > 0;
}

/* Folds some of the batch. Returns false if the fold ends there. */
static bool take_events(const struct fold *fold, uint64_t limit)
{
    struct pipeline *pipeline = fold->pipeline;
    const struct batch *batch = &pipeline->decoder.batch;
    size_t from = pipeline->position, to = from + MIN(batch->count - from, limit);
    if (!is_ours(pipeline, batch->public.thread)) {
        pipeline->position = batch->count;
        return true;
    }
    extent_note_process(batch->public.process);
    struct monitor *refuser = NULL;
    pipeline->position = tuple_fold(fold->monitors, batch, from, to, &refuser);
    fold->outcome->events += pipeline->position - from;
    pipeline->folded += pipeline->position - from;
    query_flush(fold->query);
    if (refuser)
        note_failure(fold, refuser);
    return !refuser;
}

static void collect(struct fold *fold)
{
    struct pipeline *pipeline = fold->pipeline;
    foldt_query *query = fold->query;
    uint64_t limit = query->event_limit ? query->event_limit : UINT64_MAX;
    double deadline = (double)pipeline_time(pipeline) + query->time_limit * G_USEC_PER_SEC;

    fold->outcome->end = FOLDT_END_SLICE;
    while (fold->outcome->events < limit && !pipeline->ended && !pipeline->interrupted) {
        if (pipeline->recorder && !tend_recording(fold)) {
            fold->outcome->end = FOLDT_END_TRUNCATED;
            return;
        }
        if (fold->preview && fold->preview->fd >= 0)
            preview_give(fold->preview, finish_preview, fold);
        g_clear_pointer(&pipeline->refusal, g_free);
        uint64_t left = limit - fold->outcome->events;
        if (pipeline->position < pipeline->decoder.batch.count) {
            if (!take_events(fold, left))
                return;
        } else if (!count_events(fold, left)) {
            advance(fold);
        }
        if (query_has_fault(query))
            return;
        if (query->time_limit > 0 && (double)pipeline_time(pipeline) >= deadline)
            break;
    }
    if (pipeline->ended)
        note_end(fold);
}

static void begin(const struct fold *fold)
{
    extent_begin(fold->pipeline->folded == 0);
    fold->pipeline->tally_monitors = fold->tallies ? fold->monitors : NULL;
    tally_take_blocks(fold->pipeline->tally,
                      !fold->tallies ||
                          !query_needs_stacks_of_blocks(fold->query, fold->pipeline->under));
    fold->pipeline->decoder.times_calls |= (fold->query->traits.uses & FOLDT_USES_DURATIONS_) != 0;
    EACH_MONITOR (monitor, fold->monitors) {
        monitor->is_timed = fold->query->shows_stats;
        monitor->under = fold->pipeline->under;
        monitor_begin(monitor);
    }
}

static struct fold fold_new(struct pipeline *pipeline, foldt_query *query, struct preview *preview)
{
    return (struct fold){.pipeline = pipeline,
                         .query = query,
                         .monitors = query->monitors,
                         .preview = preview,
                         .outcome = outcome_new(),
                         .before = stats_totals(pipeline),
                         .tallies = !query->traits.needs_events && !pipeline->shares};
}

static void run_part(void *argument)
{
    struct fold *fold = argument;
    begin(fold);
    collect(fold);
    pipeline_flush_tally(fold->pipeline);
}

bool pipeline_collect(struct pipeline *pipeline, foldt_query *query, uint64_t *events,
                      foldt_error **error)
{
    struct fold fold = fold_new(pipeline, query, NULL);
    bool collected = monitors_guard(run_part, &fold, pipeline->sites, error);
    pipeline->tally_monitors = NULL;
    *events = fold.outcome->events;
    foldt_outcome_free(fold.outcome);
    return collected;
}

static void run(void *argument)
{
    struct fold *fold = argument;
    begin(fold);
    const struct pipeline *pipeline = fold->pipeline;
    if (pipeline->stall_limit > 0)
        faults_limit_time(pipeline->stall_limit + STUCK_SECONDS);
    collect(fold);
    faults_limit_time(0);
    if (pipeline->jobs)
        pipeline->merge_jobs(pipeline->jobs, fold->outcome);
    pipeline_flush_tally(fold->pipeline);
    check_names(fold);
    post_process(fold);
}

foldt_outcome *pipeline_fold(struct pipeline *pipeline, foldt_query *query, struct preview *preview,
                             foldt_error **error)
{
    pipeline->interrupted = false;
    pipeline->first_fold_time = pipeline->first_fold_time ?: g_get_monotonic_time();
    struct fold fold = fold_new(pipeline, query, preview);
    bool folded = monitors_guard(run, &fold, pipeline->sites, error);
    pipeline->tally_monitors = NULL;
    EACH_MONITOR (monitor, query->monitors)
        monitor_reset(monitor);
    if (!folded) {
        tally_empty(pipeline->tally);
        foldt_outcome_free(fold.outcome);
        return NULL;
    }
    pipeline_report(pipeline, fold.outcome);
    return fold.outcome;
}

void pipeline_report(struct pipeline *pipeline, foldt_outcome *outcome)
{
    outcome->subject = pipeline->subject ? outcome_keep(outcome, pipeline->subject) : NULL;
    if (!outcome->views)
        outcome->views = g_ptr_array_ref(pipeline->sites->views);
    outcome->lost = pipeline->decoder.lost - pipeline->lost;
    pipeline->lost = pipeline->decoder.lost;
    for (unsigned i = 0; i < pipeline->warnings->len; i++)
        g_ptr_array_add(outcome->warnings,
                        (char *)outcome_keep(outcome, pipeline->warnings->pdata[i]));
    g_ptr_array_set_size(pipeline->warnings, 0);
}
