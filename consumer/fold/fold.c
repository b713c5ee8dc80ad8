/* The fold. */
#include "fold/fold.h"

#include "fold/tuple.h"
#include "results/outcome.h"

void trace_init(struct trace *trace, const char *const *only, const char *const *skip)
{
    trace->procedures = procedures_new(only, skip);
    trace->warnings = g_ptr_array_new_with_free_func(g_free);
    trace->sites = sites_new(trace->procedures, trace->warnings);
    decoder_init(&trace->decoder, trace->sites);
}

void trace_clear(struct trace *trace)
{
    decoder_clear(&trace->decoder);
    sites_free(trace->sites);
    procedures_free(trace->procedures);
    g_ptr_array_unref(trace->warnings);
}

struct fold {
    struct trace *trace;
    foldt_query *query;
    foldt_outcome *outcome;
};

/* Tries for more events, which may take a short wait and still find none. */
static void advance(struct trace *trace)
{
    trace->position = 0;
    if (decoder_next_batch(&trace->decoder))
        return;
    struct delivery delivery = trace->decoder.broken ? (struct delivery){.kind = DELIVERY_END}
                                                     : trace->source->next(trace->source);
    if (delivery.kind == DELIVERY_END) {
        trace->ended = true;
        if (trace->sites->modules->len > 0)
            procedures_check_globs(trace->procedures, trace->warnings);
    } else if (delivery.kind != DELIVERY_NOTHING) {
        decoder_accept(&trace->decoder, &delivery);
    }
}

bool trace_seek(struct trace *trace, const char *call)
{
    const struct batch *batch = &trace->decoder.batch;
    for (trace->interrupted = false; !trace->ended && !trace->interrupted; advance(trace)) {
        for (; trace->position < batch->count; trace->position++) {
            const foldt_event event = {&batch->public, &batch->steps[trace->position]};
            if (!call ||
                (foldt_port(&event) == FOLDT_CALL && foldt_proc_matches(foldt_proc(&event), call)))
                return true;
        }
    }
    return false;
}

static GPtrArray *label_stack(foldt_outcome *outcome, const foldt_frame *top)
{
    int height = 0;
    for (const foldt_frame *frame = top; frame->depth; frame = frame->caller)
        height++;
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
}

static void note_end(const struct fold *fold)
{
    const struct trace *trace = fold->trace;
    foldt_outcome *outcome = fold->outcome;
    outcome->end = trace->decoder.broken ? FOLDT_END_TRUNCATED : trace->source->end;
    outcome->status = trace->decoder.broken ? -1 : trace->source->status;
    for (const GList *link = trace->decoder.last_words.head; link; link = link->next) {
        const struct thread *thread = link->data;
        if (thread->process != trace->source->process)
            continue;
        struct stack_report report = {thread->number, thread->process,
                                      label_stack(outcome, &thread->context.stack.top->public)};
        g_array_append_val(outcome->final_stacks, report);
    }
}

static void collect(const struct fold *fold)
{
    struct trace *trace = fold->trace;
    const struct batch *batch = &trace->decoder.batch;
    foldt_query *query = fold->query;
    uint64_t limit = query->event_limit ? query->event_limit : UINT64_MAX;
    double deadline = (double)g_get_monotonic_time() + query->time_limit * G_USEC_PER_SEC;

    fold->outcome->end = FOLDT_END_SLICE;
    while (fold->outcome->events < limit && !trace->ended && !trace->interrupted) {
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
            advance(trace);
        }
        if (query->time_limit > 0 && (double)g_get_monotonic_time() >= deadline)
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
    fold.outcome->lost = trace->decoder.lost;
    trace->decoder.lost = 0;
    for (unsigned i = 0; i < trace->warnings->len; i++)
        g_ptr_array_add(fold.outcome->warnings,
                        (char *)outcome_keep(fold.outcome, trace->warnings->pdata[i]));
    g_ptr_array_set_size(trace->warnings, 0);
    return fold.outcome;
}
