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
};

/* Adds a monitor's globs to the list, which becomes NULL if it collects every procedure. */
static void add_globs(GPtrArray **list, const char *const *globs)
{
    if (!globs)
        g_clear_pointer(list, g_ptr_array_unref);
    for (; *list && *globs; globs++)
        g_ptr_array_insert(*list, 0, g_strdup(*globs));
}

static GPtrArray *no_globs(void)
{
    GPtrArray *list = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(list, NULL);
    return list;
}

/* Without a query, everything. */
static struct wants wants_of(const foldt_query *query)
{
    if (!query)
        return (struct wants){ATTRIBUTES, UINT32_MAX, NULL, NULL};
    struct wants wants = {query_uses(query) & ATTRIBUTES, 0, no_globs(), no_globs()};
    for (unsigned i = 0; i < query->monitors->len; i++) {
        const struct monitor *monitor = query_monitor(query, i);
        const struct plugin *plugin = &monitor->main.plugin;
        if (plugin->uses & (FOLDT_WANT_ARGS | FOLDT_WANT_LOCAL_VARS))
            wants.value_ports |= monitor->ports;
        if (plugin->uses & FOLDT_WANT_ARGS)
            add_globs(&wants.args_of, plugin->parts.procedures);
        if (plugin->uses & FOLDT_WANT_CALL_SITES)
            add_globs(&wants.call_sites_of, plugin->parts.procedures);
    }
    return wants;
}

static bool globs_within(const GPtrArray *some, const GPtrArray *all)
{
    for (unsigned i = 0; some && all && some->pdata[i]; i++) {
        if (!g_strv_contains((const char *const *)all->pdata, some->pdata[i]))
            return false;
    }
    return some || !all;
}

static bool is_served(const foldt_query *query, const struct wants *sent)
{
    struct wants needed = wants_of(query);
    g_autoptr(GPtrArray) args_of = needed.args_of, call_sites_of = needed.call_sites_of;
    return !(needed.attributes & ~sent->attributes) && !(needed.value_ports & ~sent->value_ports) &&
           globs_within(args_of, sent->args_of) && globs_within(call_sites_of, sent->call_sites_of);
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
    trace_init(&execution->trace, given.only, given.skip);
    execution->trace.source = &execution->live.source;
    struct wants wants = execution->trace.sites->wants = wants_of(given.query);
    struct ring_options rings = {
        .bytes = given.ring_bytes,
        .prompt = !given.query || !given.query->monitors->len || query_may_fail(given.query),
        .pool = {.attributes = wants.attributes, .value_ports = wants.value_ports}};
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
    if (!is_served(query, &execution->trace.sites->wants)) {
        fail(error, "a monitor reads an attribute that the program was not asked to send");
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
