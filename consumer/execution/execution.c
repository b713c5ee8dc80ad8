/* An execution: a live program or recorded ones, and the folds over the trace. */
#include <string.h>

#include "base/progress.h"
#include "execution/fold.h"
#include "execution/jobs.h"
#include "execution/overflow.h"
#include "execution/position.h"
#include "execution/record.h"
#include "sites/names.h"

struct foldt_execution {
    struct trace trace;
    struct live *live;
    struct overflow *overflow; /* between the two, if the program is not to wait */
    struct replay *replay;     /* instead */
    struct wants needed;       /* by the query of the last fold */
    bool allows_missing;
    unsigned jobs; /* for a fold from the start of a replay */
    struct preview preview;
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
    preview_init(&execution->preview);
    return execution;
}

static bool check_flat(const foldt_query *query, foldt_error **error)
{
    const struct monitor *monitor = query ? query_needs_exits(query) : NULL;
    return !monitor ||
           fail(error, "%s needs more than the calls alone; leave out --calls-only", monitor->name);
}

static bool check_manner(const struct foldt_options *given, pid_t pid, foldt_error **error)
{
    if (given->calls_only && (pid || given->recording || given->drop || given->overflow_bytes))
        return fail(error, "--calls-only cannot go with attaching, recording, dropping or "
                           "spilling, which need the stacks");
    if (given->calls_only && !check_flat(given->query, error))
        return false;
    if (given->drop && given->overflow_bytes)
        return fail(error, "events can be dropped or spilled, but not both");
    if ((given->lockstep || (given->sync_at && *given->sync_at)) &&
        (given->drop || given->overflow_bytes))
        return fail(error,
                    "--lockstep and --sync-at make the program wait, and so need --on-full=block");
    return true;
}

/* Whether any monitors may come later, as in the shell. */
static bool is_open_ended(const struct foldt_options *given)
{
    return !given->query || (!given->query->monitors->len && !given->recording);
}

static struct ring_options ring_options(const struct foldt_options *given,
                                        const struct sites *sites)
{
    bool may_halt = is_open_ended(given) || query_may_fail(given->query);
    double milliseconds =
        given->stall_limit > 0 ? CLAMP(1000 * given->stall_limit, 1, UINT32_MAX) : 0;
    return (struct ring_options){.bytes = given->ring_bytes,
                                 .prompt = may_halt && !given->overflow_bytes && !given->drop,
                                 .pool = {.attributes = sites->wants.attributes,
                                          .value_ports = sites->wants.value_ports,
                                          .manner = (given->drop ? MANNER_DROPS : 0) |
                                                    (given->lockstep ? MANNER_LOCKSTEP : 0) |
                                                    (sites->sync_at ? MANNER_SYNCS : 0),
                                          .stall_limit = (uint32_t)milliseconds}};
}

/* Starts the program, or attaches to it if `pid` is not zero. */
static bool launch(foldt_execution *execution, const char *const *argv, pid_t pid,
                   const struct foldt_options *given, foldt_error **error)
{
    struct trace *trace = &execution->trace;
    struct sites *sites = trace->sites;
    if (given->query)
        query_wants(given->query, &sites->wants);
    else
        wants_add(&sites->wants, ALL_ATTRIBUTES, UINT32_MAX, NULL);
    sites->watched = given->query && !given->recording ? query_watches(given->query) : NULL;
    sites->skipping = sites->watched;
    sites->is_flat = given->calls_only;
    sites->sync_at = given->sync_at && *given->sync_at ? g_strdupv((GStrv)given->sync_at) : NULL;
    if (sites->sync_at || is_open_ended(given) || query_names_procedures(given->query))
        procedures_expect_names(trace->procedures);
    trace->stall_limit = given->stall_limit;
    trace->subject = g_strjoinv(" ", (GStrv)argv);
    struct program program = {.argv = argv, .options = given};
    if (!check_manner(given, pid, error) ||
        (given->recording &&
         !recording_set_up(trace, argv, given, &program.output_to_stderr, error)))
        return false;

    g_autofree char *name = pid ? g_strdup_printf("process %d", pid) : g_strdup(argv[0]);
    struct live *live = execution->live = live_new(name);
    struct overflow *overflow = execution->overflow =
        given->overflow_bytes || given->drop ? g_new(struct overflow, 1) : NULL;
    if (overflow && !overflow_open(overflow, live, given, &trace->decoder, error))
        return false;
    trace->source = overflow ? &overflow->playback.source : &live->source;
    struct ring_options rings = ring_options(given, sites);
    sites = overflow ? overflow->trace.sites : sites;
    if (!(pid ? live_attach(live, pid, rings, sites, error)
              : live_start(live, &program, rings, sites, error)))
        return false;
    if (overflow)
        overflow_start(overflow);
    if (trace->recorder)
        trace->recorder->recording.opening.process = live->source.process;
    return true;
}

static foldt_execution *open_live(const char *const *argv, pid_t pid,
                                  const struct foldt_options *options, foldt_error **error)
{
    struct foldt_options given = complete(options);
    foldt_execution *execution = execution_new(&given);
    if (!launch(execution, argv, pid, &given, error))
        g_clear_pointer(&execution, foldt_close);
    return execution;
}

foldt_execution *foldt_start(const char *const *argv, const struct foldt_options *options,
                             foldt_error **error)
{
    return argv[0] || fail(error, "there is no program to run") ? open_live(argv, 0, options, error)
                                                                : NULL;
}

foldt_execution *foldt_attach(int pid, const struct foldt_options *options, foldt_error **error)
{
    g_auto(GStrv) command = remote_command(pid);
    return pid > 0 || fail(error, "there is no process %d", pid)
               ? open_live((const char *const *)command, pid, options, error)
               : NULL;
}

void foldt_detach(foldt_execution *execution)
{
    if (execution->overflow && execution->overflow->is_behind)
        execution->overflow->impatient = true;
    if (execution->live)
        execution->live->must_leave = true;
}

char *foldt_preview(foldt_execution *execution, const char *format, int rows, foldt_error **error)
{
    return preview_ask(&execution->preview, format, rows, error);
}

foldt_execution *foldt_replay(const char *const *paths, const struct foldt_options *options,
                              foldt_error **error)
{
    struct foldt_options given = complete(options);
    foldt_execution *execution = execution_new(&given);
    struct replay *replay = execution->replay = g_new(struct replay, 1);
    execution->trace.source = &replay->playback.source;
    execution->allows_missing = given.allow_missing;
    execution->jobs = MIN(given.jobs, FOLDT_JOB_LIMIT);
    execution->trace.subject = g_strjoinv(" ", (GStrv)paths);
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
    preview_clear(&execution->preview);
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
    if (execution->trace.sites->is_flat && !check_flat(query, error))
        return false;
    GStrv watched = execution->trace.sites->watched;
    g_auto(GStrv) globs = query_watches(query);
    bool is_covered = !watched || globs || query->monitors->len == 0;
    for (GStrv glob = globs; watched && glob && *glob; glob++)
        is_covered &= g_strv_contains((const char *const *)watched, *glob);
    if (!is_covered)
        return fail(error, "a monitor needs events that the program was not asked to send");
    g_autofree char *lack = wants_lacking(&execution->needed, &execution->trace.sites->wants);
    return !lack ||
           fail(error, "a monitor reads an attribute that the program was not asked to send");
}

/* A program need not be instrumented itself: it may start or load something that is. So this shows
 * only at the end. */
static bool saw_no_instrumented_code(const struct trace *trace, const foldt_outcome *outcome)
{
    return (outcome->end == FOLDT_END_EXIT || outcome->end == FOLDT_END_SIGNAL) &&
           procedures_none(trace->procedures) && trace->sites->by_number->len == 1 &&
           !trace->sites->has_interpreter;
}

foldt_outcome *foldt_fold(foldt_execution *execution, foldt_query *query, foldt_error **error)
{
    if (!serves(execution, query, error))
        return NULL;
    if (execution->live)
        live_resume(execution->live);
    struct trace *trace = &execution->trace;
    if (execution->jobs > 1)
        trace->jobs = jobs_start(trace, execution->replay, query, execution->jobs);
    execution->jobs = 0;
    foldt_outcome *outcome = trace_fold(trace, query, &execution->preview, error);
    g_clear_pointer(&trace->jobs, jobs_free);
    progress_withdraw();
    if (outcome && execution->live && !execution->live->process.remote &&
        saw_no_instrumented_code(&execution->trace, outcome)) {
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
    execution->jobs = 0;
    bool found = trace_seek(&execution->trace, call);
    progress_withdraw();
    return found;
}

/* A trace declares its procedures as it goes, so all its symbols are read. */
static char *explain_for_replay(const struct replay *replay, const char *glob)
{
    struct trace trace = {0};
    struct replay again;
    trace_init(&trace, NULL, NULL);
    g_ptr_array_set_size(trace.warnings, WARNING_LIMIT + 1); /* so that it gives none */
    replay_open_again(&again, replay, &trace.decoder);
    again.playback.skims = true;
    while (again.playback.source.next(&again.playback.source).kind != DELIVERY_END)
        continue;
    char *cause = names_explain(trace.sites, glob);
    replay_close(&again);
    trace_clear(&trace);
    return cause;
}

bool foldt_check_glob(foldt_execution *execution, const char *glob, foldt_error **error)
{
    const struct sites *sites = execution->trace.sites;
    g_autofree char *cause = names_explain(sites, glob);
    g_autofree char *link = g_strdup_printf("/proc/%d/exe", foldt_pid(execution)),
                    *program = g_file_read_link(link, NULL);
    if (cause && execution->replay && replay_is_rereadable(execution->replay)) {
        g_free(cause);
        cause = explain_for_replay(execution->replay, glob);
    } else if (cause && names_may_come(sites, glob, program)) {
        notice("%s matches no procedure so far, but the program may load more", glob);
        return true;
    }
    return !cause || fail(error, "%s matches no procedure%s", glob, cause);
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
    const struct trace *trace = &execution->trace;
    pid_t culprit = trace->refusal ? trace->decoder.batch.public.thread_id : 0;
    overflow_lock(execution->overflow);
    bool was_running = execution->live && live_halt(execution->live, action, culprit);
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
