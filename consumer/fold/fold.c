/* The fold. */
#include "fold/fold.h"

#include <inttypes.h>

#include "fold/tuple.h"
#include "results/outcome.h"

struct fold {
    struct trace *trace;
    foldt_query *query;
    foldt_outcome *outcome;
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

static void note_end(const struct fold *fold)
{
    const struct trace *trace = fold->trace;
    foldt_outcome *outcome = fold->outcome;
    outcome->end = trace_end(trace);
    outcome->status = trace_status(trace);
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

static void collect(const struct fold *fold)
{
    struct trace *trace = fold->trace;
    const struct batch *batch = &trace->decoder.batch;
    foldt_query *query = fold->query;
    uint64_t limit = query->event_limit ? query->event_limit : UINT64_MAX;
    double deadline = (double)trace_time(trace) + query->time_limit * G_USEC_PER_SEC;

    fold->outcome->end = FOLDT_END_SLICE;
    while (fold->outcome->events < limit && !trace->ended && !trace->interrupted) {
        if (trace->recorder && !tend_recording(fold)) {
            fold->outcome->end = FOLDT_END_TRUNCATED;
            return;
        }
        g_clear_pointer(&trace->refusal, g_free);
        if (trace->position < batch->count) {
            size_t from = trace->position;
            size_t to = from + MIN(batch->count - from, limit - fold->outcome->events);
            struct monitor *refuser = NULL;
            trace->position = tuple_fold(query, batch, from, to, &refuser);
            fold->outcome->events += trace->position - from;
            query_flush(query);
            if (refuser) {
                note_failure(fold, refuser);
                return;
            }
        } else {
            trace_advance(trace);
        }
        if (query->time_limit > 0 && (double)trace_time(trace) >= deadline)
            break;
    }
    if (trace->ended)
        note_end(fold);
}

static void run(void *argument)
{
    const struct fold *fold = argument;
    const foldt_query *query = fold->query;
    for (unsigned i = 0; i < query->monitors->len; i++)
        monitor_begin(query_monitor(query, i));
    collect(fold);
    for (unsigned i = 0; i < query->monitors->len; i++) {
        struct monitor *monitor = query_monitor(query, i);
        const struct parts *parts = &monitor->main.plugin.parts;
        monitor_finish(monitor, outcome_add_result(fold->outcome, monitor->name, parts->stream));
    }
}

foldt_outcome *trace_fold(struct trace *trace, foldt_query *query, foldt_error **error)
{
    trace->interrupted = false;
    struct fold fold = {trace, query, outcome_new()};
    bool folded = monitors_guard(run, &fold, trace->sites, error);
    for (unsigned i = 0; i < query->monitors->len; i++)
        monitor_reset(query_monitor(query, i));
    if (!folded) {
        foldt_outcome_free(fold.outcome);
        return NULL;
    }
    trace_report(trace, fold.outcome);
    return fold.outcome;
}

void trace_report(struct trace *trace, foldt_outcome *outcome)
{
    outcome->lost = trace->decoder.lost - trace->lost;
    trace->lost = trace->decoder.lost;
    for (unsigned i = 0; i < trace->warnings->len; i++)
        g_ptr_array_add(outcome->warnings,
                        (char *)outcome_keep(outcome, trace->warnings->pdata[i]));
    g_ptr_array_set_size(trace->warnings, 0);
}
