/* An execution: a live program and the folds over its trace. */
#include <string.h>

#include "fold/fold.h"
#include "results/outcome.h"
#include "sources/live.h"

#define ATTRIBUTES (FOLDT_USES_GRAPH_ - 1)

struct foldt_execution {
    struct live live;
    struct trace trace;
    uint32_t attributes;
};

foldt_execution *foldt_start(const char *const *argv, const struct foldt_options *given,
                             foldt_error **error)
{
    struct foldt_options options = {0};
    if (given)
        memcpy(&options, given, MIN(given->size, sizeof options));
    if (!argv[0]) {
        fail(error, "there is no program to run");
        return NULL;
    }
    foldt_execution *execution = g_new0(foldt_execution, 1);
    execution->attributes = ATTRIBUTES & (options.query ? query_uses(options.query) : UINT32_MAX);
    trace_init(&execution->trace, options.only, options.skip);
    execution->trace.source = &execution->live.source;
    struct ring_options rings = {.bytes = options.ring_bytes,
                                 .prompt = !options.query || query_may_fail(options.query),
                                 .attributes = execution->attributes};
    if (!live_start(&execution->live, argv, options.adopt_orphans, rings, execution->trace.sites,
                    error))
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
           procedures_none(trace->procedures);
}

foldt_outcome *foldt_fold(foldt_execution *execution, foldt_query *query, foldt_error **error)
{
    if (query_uses(query) & ATTRIBUTES & ~execution->attributes) {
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
