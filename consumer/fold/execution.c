/* An execution: a live program or recorded ones, and the folds over the trace. */
#include <string.h>

#include "base/progress.h"
#include "fold/fold.h"
#include "fold/position.h"
#include "results/outcome.h"
#include "sources/overflow.h"
#include "sources/replay.h"
#include "spill/setup.h"

struct foldt_execution {
    struct trace trace;
    struct live *live;
    struct overflow *overflow; /* between the two, if the program is not to wait */
    struct replay *replay;     /* instead */
    struct wants needed;       /* by the query of the last fold */
    bool allows_missing;
};

static struct foldt_options complete(const struct foldt_options *options)
{
    struct foldt_options given = {0};
    if (options)
        memcpy(&given, options, MIN(options->size, sizeof given));
    return given;
}

static foldt_execution *execution_new(const struct foldt_options *options)
{
    foldt_execution *execution = g_new0(foldt_execution, 1);
    trace_init(&execution->trace, options->only, options->skip);
    return execution;
}

static bool launch(foldt_execution *execution, const char *const *argv,
                   const struct foldt_options *given, foldt_error **error)
{
    struct trace *trace = &execution->trace;
    struct wants *wants = &trace->sites->wants;
    if (given->query)
        query_wants(given->query, wants);
    else
        wants_add(wants, WANT_ALL, UINT32_MAX, NULL);
    struct program program = {.argv = argv, .options = given};
    if (given->recording && !recording_set_up(trace, argv, given, &program.output_to_stderr, error))
        return false;

    struct live *live = execution->live = live_new(argv[0]);
    struct overflow *overflow = execution->overflow =
        given->overflow_bytes ? g_new(struct overflow, 1) : NULL;
    if (overflow && !overflow_open(overflow, live, given, &trace->decoder, error))
        return false;
    trace->source = overflow ? &overflow->playback.source : &live->source;
    bool may_halt = !given->query || query_may_fail(given->query) ||
                    (!given->query->monitors->len && !given->recording);
    struct ring_options rings = {
        .bytes = given->ring_bytes,
        .prompt = may_halt && !overflow,
        .pool = {.attributes = wants->attributes, .value_ports = wants->value_ports}};
    if (!live_start(live, &program, rings, overflow ? overflow->trace.sites : trace->sites, error))
        return false;
    if (overflow)
        overflow_start(overflow);
    if (trace->recorder)
        trace->recorder->recording.opening.process = live->source.process;
    return true;
}

foldt_execution *foldt_start(const char *const *argv, const struct foldt_options *options,
                             foldt_error **error)
{
    struct foldt_options given = complete(options);
    if (!argv[0]) {
        fail(error, "there is no program to run");
        return NULL;
    }
    foldt_execution *execution = execution_new(&given);
    if (!launch(execution, argv, &given, error))
        g_clear_pointer(&execution, foldt_close);
    return execution;
}

foldt_execution *foldt_replay(const char *const *paths, const struct foldt_options *options,
                              foldt_error **error)
{
    struct foldt_options given = complete(options);
    foldt_execution *execution = execution_new(&given);
    struct replay *replay = execution->replay = g_new(struct replay, 1);
    execution->trace.source = &replay->playback.source;
    execution->allows_missing = given.allow_missing;
    bool opened = replay_open(replay, paths, &execution->trace.decoder, error);
    replay->playback.skips_damage = given.skip_damaged;
    if (!opened)
        g_clear_pointer(&execution, foldt_close);
    return execution;
}

void foldt_close(foldt_execution *execution)
{
    if (!execution)
        return;
    trace_finish_recording(&execution->trace, false);
    if (execution->overflow)
        overflow_stop(execution->overflow);
    g_clear_pointer(&execution->live, live_free);
    if (execution->overflow)
        overflow_close(execution->overflow);
    if (execution->replay)
        replay_close(execution->replay);
    trace_clear(&execution->trace);
    wants_clear(&execution->needed);
    g_free(execution->overflow);
    g_free(execution->replay);
    g_free(execution);
}

static bool serves(foldt_execution *execution, const foldt_query *query, foldt_error **error)
{
    wants_clear(&execution->needed);
    query_wants(query, &execution->needed);
    if (execution->replay)
        return execution->allows_missing ||
               replay_require(execution->replay, &execution->needed, error);
    g_autofree char *lack = wants_lacking(&execution->needed, &execution->trace.sites->wants);
    return !lack ||
           fail(error, "a monitor reads an attribute that the program was not asked to send");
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
    if (!serves(execution, query, error))
        return NULL;
    if (execution->live)
        live_resume(execution->live);
    foldt_outcome *outcome = trace_fold(&execution->trace, query, error);
    progress_withdraw();
    if (outcome && execution->live && saw_no_instrumented_code(&execution->trace, outcome)) {
        fail(error, "%s has no instrumented code; build it with \"foldt cc\"",
             execution->live->name);
        g_clear_pointer(&outcome, foldt_outcome_free);
    }
    return outcome;
}

void foldt_interrupt(foldt_execution *execution)
{
    execution->trace.interrupted = true;
}

void foldt_snapshot(foldt_execution *execution)
{
    execution->trace.wants_snapshot = true;
}

bool foldt_end_recording(foldt_execution *execution, foldt_error **error)
{
    trace_finish_recording(&execution->trace, false);
    const foldt_error *fault = trace_recording_error(&execution->trace);
    return !fault || fail(error, "%s", foldt_error_message(fault));
}

bool foldt_seek(foldt_execution *execution, const char *call)
{
    if (execution->live &&
        (call || execution->trace.position >= execution->trace.decoder.batch.count))
        live_resume(execution->live);
    bool found = trace_seek(&execution->trace, call);
    progress_withdraw();
    return found;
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
    return execution->live ? execution->live->process.pid : 0;
}

bool foldt_halt(foldt_execution *execution, enum foldt_halt action)
{
    overflow_lock(execution->overflow);
    bool was_running = execution->live && live_halt(execution->live, action);
    overflow_unlock(execution->overflow);
    return was_running;
}

bool foldt_signal(foldt_execution *execution, int signal)
{
    if (execution->overflow && execution->overflow->is_behind)
        execution->overflow->impatient = true;
    return execution->live && live_signal(execution->live, signal);
}

int foldt_wait(foldt_execution *execution)
{
    trace_finish_recording(&execution->trace, false);
    if (execution->overflow)
        overflow_stop(execution->overflow);
    return execution->live ? live_wait(execution->live) : execution->trace.source->status;
}
