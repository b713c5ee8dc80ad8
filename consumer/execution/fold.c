/* The fold. */
#include "execution/fold.h"

#include <inttypes.h>

#include "execution/stats.h"
#include "fold/extent.h"
#include "fold/faults.h"
#include "fold/tuple.h"
#include "fold/variables.h"
#include "sites/names.h"

/* A monitor is stuck if one batch takes it the stall limit, and this long besides. */
#define STUCK_SECONDS 2

struct fold {
    struct trace *trace;
    foldt_query *query;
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
    const struct batch *batch = &fold->trace->decoder.batch;
    const foldt_event event = {&batch->public, &batch->steps[fold->trace->position++]};
    foldt_outcome *outcome = fold->outcome;
    outcome->end = FOLDT_END_FAILED;
    outcome->failure = (struct failure){
        .monitor = outcome_keep(outcome, refuser->name),
        .message = outcome_keep(outcome, refuser->scout.message ? refuser->scout.message : ""),
        .chrono = foldt_chrono(&event),
        .port = foldt_port(&event),
        .procedure = outcome_keep(outcome, foldt_label(foldt_proc(&event))),
        .stack = {foldt_thread(&event), foldt_process(&event),
                  label_stack(outcome, foldt_stack(&event))},
    };
    const struct failure *failure = &outcome->failure;
    fold->trace->refusal =
        g_strdup_printf("%s refused event %" PRIu64 "%s%s", failure->monitor, failure->chrono,
                        *failure->message ? ": " : "", failure->message);
}

/* Why the stacks lack the frames of some traced procedures; NULL if they have all. */
static const char *why_partial(const struct trace *trace)
{
    return trace->sites->is_flat   ? "--calls-only keeps no stacks"
           : trace->sites->watched ? "only the procedures that the monitors name were traced; "
                                     "add -m calls for the whole stack"
           : procedures_some_skipped(trace->procedures)
               ? "--only or --skip has excluded some procedures"
               : NULL;
}

static void note_end(const struct fold *fold)
{
    const struct trace *trace = fold->trace;
    foldt_outcome *outcome = fold->outcome;
    outcome->end = trace_end(trace);
    outcome->status = trace_status(trace);
    outcome->why_partial = why_partial(trace);
    for (const GList *link = trace->decoder.last_words.head; link; link = link->next) {
        const struct thread *thread = link->data;
        if (thread->process != trace->source->process)
            continue;
        struct stack_report report = {thread->number, thread->process,
                                      label_stack(outcome, &thread->context.stack.top->public)};
        g_array_append_val(outcome->final_stacks, report);
    }
}

/* Returns false if the recording has failed, and there is nothing else to do. */
static bool tend_recording(const struct fold *fold)
{
    struct trace *trace = fold->trace;
    if (trace->wants_snapshot) {
        trace->wants_snapshot = false;
        trace_finish_recording(trace, true);
    }
    const foldt_error *error = trace_recording_error(trace);
    if (error && fold->query->monitors->len > 0 && !trace->has_told_of_recording)
        notice("the recording has stopped, but the fold goes on: %s", foldt_error_message(error));
    trace->has_told_of_recording = error;
    return !error || fold->query->monitors->len > 0;
}

/* A name that has found nothing in one slice may in the next. */
static void check_names(const struct fold *fold)
{
    const struct trace *trace = fold->trace;
    for (unsigned i = 0; i < fold->query->monitors->len; i++) {
        struct monitor *monitor = query_monitor(fold->query, i);
        g_autofree char *owner = g_strconcat(monitor->spec.name, ":", NULL);
        if (trace->ended)
            names_check(trace->sites, owner, (const char *const *)monitor->globs);
        if (trace->ended || fold->outcome->end == FOLDT_END_FAILED)
            variables_check(monitor, trace->warnings);
    }
}

static void post_process(void *argument)
{
    const struct fold *fold = argument;
    extent_end(fold->trace->ended && trace_end(fold->trace) <= FOLDT_END_SIGNAL);
    tuple_tally(fold->tallies ? fold->query->monitors : NULL, fold->trace->tally);
    for (unsigned i = 0; i < fold->query->monitors->len; i++) {
        struct monitor *monitor = query_monitor(fold->query, i);
        const struct parts *parts = &monitor->main.plugin.parts;
        foldt_result *result = outcome_add_result(fold->outcome, monitor->name, parts->stream);
        result->columns = g_strdupv((GStrv)parts->columns);
        result->help = parts->help ? outcome_keep(fold->outcome, parts->help) : NULL;
        monitor_finish(monitor, result);
        if (!monitor->fault)
            continue;
        result_empty(result);
        foldt_result_text(result, "error", monitor->fault);
        warn(fold->trace->warnings, "%s", monitor->fault);
        if (fold->outcome->end != FOLDT_END_FAILED)
            fold->outcome->end = FOLDT_END_TRUNCATED;
    }
    stats_report(fold->trace, fold->query, fold->before, fold->outcome);
}

/* It runs in a copy of the process, where nothing else may be written. */
static foldt_outcome *finish_preview(void *argument, foldt_error **error)
{
    struct fold *fold = argument;
    fold->query->outputs = g_ptr_array_new();
    fold->outcome->is_preview = true;
    if (!monitors_guard(post_process, fold, fold->trace->sites, error))
        return NULL;
    trace_report(fold->trace, fold->outcome);
    return fold->outcome;
}

static bool is_ours(const struct trace *trace, uint32_t thread)
{
    return !trace->shares || thread % trace->shares == trace->share;
}

static void advance(const struct fold *fold)
{
    struct trace *trace = fold->trace;
    trace_advance(trace);
    uint64_t lost = trace->decoder.gapped - trace->gapped;
    trace->gapped += lost;
    for (unsigned i = 0; lost > 0 && i < fold->query->monitors->len; i++)
        monitor_note_gap(query_monitor(fold->query, i), lost);
    const struct batch *batch = &trace->decoder.batch;
    const struct foldt_step step = {batch->sampled_ns && is_ours(trace, batch->public.thread)
                                        ? &batch->thread->context.stack.top->public
                                        : NULL,
                                    FOLDT_CALL};
    for (unsigned i = 0; step.frame && step.frame->depth && i < fold->query->monitors->len; i++)
        monitor_note_sample(query_monitor(fold->query, i), &(foldt_event){&batch->public, &step},
                            batch->sampled_ns);
}

/* Counts events by stack, for the monitors or, if they are another job's, only to get past them.
 * Returns whether there were any. */
static bool count_events(const struct fold *fold, uint64_t limit)
{
    struct trace *trace = fold->trace;
    struct decoder *decoder = &trace->decoder;
    if (!fold->tallies &&
        (decoder->next == decoder->end || is_ours(trace, decoder->thread->number)))
        return false;
    if (tally_is_due(trace->tally, decoder))
        tuple_tally(fold->tallies ? fold->query->monitors : NULL, trace->tally);
    size_t count = tally_take(trace->tally, decoder, limit);
    trace->position = MIN(trace->position, decoder->batch.count);
    fold->outcome->events += fold->tallies ? count : 0;
    trace->folded += count;
    return count > 0;
}

/* Folds some of the batch. Returns false if the fold ends there. */
static bool take_events(const struct fold *fold, uint64_t limit)
{
    struct trace *trace = fold->trace;
    const struct batch *batch = &trace->decoder.batch;
    size_t from = trace->position, to = from + MIN(batch->count - from, limit);
    if (!is_ours(trace, batch->public.thread)) {
        trace->position = batch->count;
        return true;
    }
    extent_note_process(batch->public.process);
    struct monitor *refuser = NULL;
    trace->position = tuple_fold(fold->query->monitors, batch, from, to, &refuser);
    fold->outcome->events += trace->position - from;
    trace->folded += trace->position - from;
    query_flush(fold->query);
    if (refuser)
        note_failure(fold, refuser);
    return !refuser;
}

static void collect(struct fold *fold)
{
    struct trace *trace = fold->trace;
    foldt_query *query = fold->query;
    uint64_t limit = query->event_limit ? query->event_limit : UINT64_MAX;
    double deadline = (double)trace_time(trace) + query->time_limit * G_USEC_PER_SEC;

    fold->outcome->end = FOLDT_END_SLICE;
    while (fold->outcome->events < limit && !trace->ended && !trace->interrupted) {
        if (trace->recorder && !tend_recording(fold)) {
            fold->outcome->end = FOLDT_END_TRUNCATED;
            return;
        }
        if (fold->preview && fold->preview->fd >= 0)
            preview_give(fold->preview, finish_preview, fold);
        g_clear_pointer(&trace->refusal, g_free);
        uint64_t left = limit - fold->outcome->events;
        if (trace->position < trace->decoder.batch.count) {
            if (!take_events(fold, left))
                return;
        } else if (!count_events(fold, left)) {
            advance(fold);
        }
        if (query_has_fault(query))
            return;
        if (query->time_limit > 0 && (double)trace_time(trace) >= deadline)
            break;
    }
    if (trace->ended)
        note_end(fold);
}

static void begin(const struct fold *fold)
{
    extent_begin(fold->trace->folded == 0);
    for (unsigned i = 0; i < fold->query->monitors->len; i++) {
        query_monitor(fold->query, i)->is_timed = fold->query->shows_stats;
        monitor_begin(query_monitor(fold->query, i));
    }
}

static struct fold fold_new(struct trace *trace, foldt_query *query, struct preview *preview)
{
    return (struct fold){.trace = trace,
                         .query = query,
                         .preview = preview,
                         .outcome = outcome_new(),
                         .before = stats_totals(trace),
                         .tallies = query_tallies(query) && !trace->shares};
}

static void run_part(void *argument)
{
    struct fold *fold = argument;
    begin(fold);
    collect(fold);
    tuple_tally(fold->tallies ? fold->query->monitors : NULL, fold->trace->tally);
}

bool trace_collect(struct trace *trace, foldt_query *query, uint64_t *events, foldt_error **error)
{
    struct fold fold = fold_new(trace, query, NULL);
    bool collected = monitors_guard(run_part, &fold, trace->sites, error);
    *events = fold.outcome->events;
    foldt_outcome_free(fold.outcome);
    return collected;
}

static void run(void *argument)
{
    struct fold *fold = argument;
    begin(fold);
    if (fold->trace->stall_limit > 0)
        faults_limit_time(fold->trace->stall_limit + STUCK_SECONDS);
    collect(fold);
    faults_limit_time(0);
    if (fold->trace->jobs)
        fold->trace->merge_jobs(fold->trace->jobs, fold->outcome);
    check_names(fold);
    post_process(fold);
}

foldt_outcome *trace_fold(struct trace *trace, foldt_query *query, struct preview *preview,
                          foldt_error **error)
{
    trace->interrupted = false;
    struct fold fold = fold_new(trace, query, preview);
    if (preview)
        preview->is_folding = true;
    bool folded = monitors_guard(run, &fold, trace->sites, error);
    if (preview)
        preview->is_folding = false;
    for (unsigned i = 0; i < query->monitors->len; i++)
        monitor_reset(query_monitor(query, i));
    if (!folded) {
        tally_empty(trace->tally, &(size_t){0});
        foldt_outcome_free(fold.outcome);
        return NULL;
    }
    trace_report(trace, fold.outcome);
    return fold.outcome;
}

void trace_report(struct trace *trace, foldt_outcome *outcome)
{
    outcome->subject = trace->subject ? outcome_keep(outcome, trace->subject) : NULL;
    if (!outcome->views)
        outcome->views = g_ptr_array_ref(trace->sites->views);
    outcome->lost = trace->decoder.lost - trace->lost;
    trace->lost = trace->decoder.lost;
    for (unsigned i = 0; i < trace->warnings->len; i++)
        g_ptr_array_add(outcome->warnings,
                        (char *)outcome_keep(outcome, trace->warnings->pdata[i]));
    g_ptr_array_set_size(trace->warnings, 0);
}
