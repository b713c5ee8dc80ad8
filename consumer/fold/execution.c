/* An execution: a live program and the folds over its trace. */
#include <string.h>

#include "fold/fold.h"
#include "fold/position.h"
#include "results/outcome.h"
#include "sources/live.h"

#define ATTRIBUTES (FOLDT_USES_GRAPH_ - 1)

struct foldt_execution {
    struct live live;
    struct trace trace;
    struct pool_options sent;
};

/* Without a query, everything. */
static struct pool_options needs_of(const foldt_query *query)
{
    struct pool_options needs = {.attributes = query ? 0 : ATTRIBUTES,
                                 .value_ports = query ? 0 : UINT32_MAX};
    for (unsigned i = 0; query && i < query->monitors->len; i++) {
        const struct monitor *monitor = query_monitor(query, i);
        needs.attributes |= monitor->main.plugin.uses & ATTRIBUTES;
        if (monitor->main.plugin.uses & (FOLDT_WANT_ARGS | FOLDT_WANT_LOCAL_VARS))
            needs.value_ports |= monitor->ports;
    }
    return needs;
}

foldt_execution *foldt_start(const char *const *argv, const struct foldt_options *options,
                             foldt_error **error)
{
    struct foldt_options given = {0};
    if (options)
        memcpy(&given, options, MIN(options->size, sizeof given));
    if (!argv[0]) {
        fail(error, "there is no program to run");
        return NULL;
    }
    foldt_execution *execution = g_new0(foldt_execution, 1);
    execution->sent = needs_of(given.query);
    trace_init(&execution->trace, given.only, given.skip);
    execution->trace.source = &execution->live.source;
    struct ring_options rings = {.bytes = given.ring_bytes,
                                 .prompt = !given.query || query_may_fail(given.query),
                                 .pool = execution->sent};
    if (!live_start(&execution->live, argv, &given, rings, execution->trace.sites, error))
        g_clear_pointer(&execution, foldt_close);
    return execution;
}

void foldt_close(foldt_execution *execution)
{
    if (!execution)
        return;
    live_close(&execution->live);
    trace_clear(&execution->trace);
    g_free(execution);
}

/* A program need not be instrumented itself: it may start or load something that is. So this shows
 * only at the end. */
static bool saw_no_instrumented_code(const struct trace *trace, const foldt_outcome *outcome)
{
    return (outcome->end == FOLDT_END_EXIT || outcome->end == FOLDT_END_SIGNAL) &&
           procedures_none(trace->procedures) && trace->sites->by_number->len == 1;
}

foldt_outcome *foldt_fold(foldt_execution *execution, foldt_query *query, foldt_error **error)
{
    struct pool_options needs = needs_of(query);
    if (needs.attributes & ~execution->sent.attributes ||
        needs.value_ports & ~execution->sent.value_ports) {
        fail(error, "a monitor reads an attribute that the program was not asked to send; start it "
                    "without a query in its options");
        return NULL;
    }
    live_resume(&execution->live);
    foldt_outcome *outcome = trace_fold(&execution->trace, query, error);
    if (outcome && saw_no_instrumented_code(&execution->trace, outcome)) {
        fail(error, "%s has no instrumented code; build it with \"foldt cc\"",
             execution->live.name);
        g_clear_pointer(&outcome, foldt_outcome_free);
    }
    return outcome;
}

void foldt_interrupt(foldt_execution *execution)
{
    execution->trace.interrupted = true;
}

bool foldt_seek(foldt_execution *execution, const char *call)
{
    if (call || execution->trace.position >= execution->trace.decoder.batch.count)
        live_resume(&execution->live);
    return trace_seek(&execution->trace, call);
}

char *foldt_event_text(foldt_execution *execution, bool stack)
{
    const struct batch *batch = &execution->trace.decoder.batch;
    size_t position = execution->trace.position;
    return position < batch->count
               ? position_text(&(foldt_event){&batch->public, &batch->steps[position]}, stack)
               : NULL;
}

int foldt_pid(const foldt_execution *execution)
{
    return execution->live.process.pid;
}

bool foldt_halt(foldt_execution *execution, enum foldt_halt action)
{
    return live_halt(&execution->live, action);
}

bool foldt_signal(foldt_execution *execution, int signal)
{
    return live_signal(&execution->live, signal);
}

int foldt_wait(foldt_execution *execution)
{
    return live_wait(&execution->live);
}
