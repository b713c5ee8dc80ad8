/* An execution: a live program or recorded ones, and the folds over the trace. */
#include <string.h>

#include "base/progress.h"
#include "execution/fold.h"
#include "execution/jobs.h"
#include "execution/overflow.h"
#include "execution/position.h"
#include "execution/record.h"
#include "execution/stock.h"
#include "sites/blocks.h"
#include "sites/loading.h"
#include "sites/names.h"

#define LONGEST_PERIOD 1e9 /* in seconds */

struct foldt_execution {
    struct pipeline pipeline;
    struct live *live;
    struct overflow *overflow; /* between `live` and the pipeline, if the program must not wait */
    struct stock stock;
    struct replay *replay;       /* instead of `live` */
    struct attribute_set needed; /* by the query of the last fold */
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
    pipeline_init(&execution->pipeline, options);
    preview_init(&execution->preview);
    return execution;
}

static bool check_calls_only(const foldt_query *query, foldt_error **error)
{
    const struct monitor *monitor = query ? query_needs_exits(query) : NULL;
    return !monitor ||
           fail(error, "%s needs more than the calls alone; leave out --calls-only", monitor->name);
}

static bool check_options(const struct foldt_options *given, pid_t pid, foldt_error **error)
{
    bool overflows = given->drop || given->overflow_bytes;
    if (given->calls_only && (pid || given->recording || overflows))
        return fail(error, "--calls-only cannot go with attaching, recording, dropping or "
                           "spilling, which need the stacks");
    if (given->calls_only && given->under && *given->under)
        return fail(error, "--under needs the stacks; leave out --calls-only");
    if (given->calls_only && !check_calls_only(given->query, error))
        return false;
    if ((given->duty_window || given->duty_period) &&
        !(given->duty_window > 0 && given->duty_window < given->duty_period &&
          given->duty_period < LONGEST_PERIOD))
        return fail(error, "the window of --duty must be shorter than its period, as in 1s/60s");
    if (given->duty_period && (given->recording || given->calls_only))
        return fail(error, "--duty cannot go with --calls-only or a recording; to record one "
                           "window, use attach --for");
    if (given->drop && given->overflow_bytes)
        return fail(error, "events can be dropped or spilled, but not both");
    if ((given->lockstep || (given->sync_at && *given->sync_at)) && overflows)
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
    bool may_halt = is_open_ended(given) || given->query->traits.may_fail;
    bool needs_names = given->recording
                           ? sites->wanted.attributes & FOLDT_WANT_TIME
                           : !given->query || given->query->traits.uses & FOLDT_USES_THREAD_NAMES_;
    double milliseconds =
        given->stall_limit > 0 ? CLAMP(1000 * given->stall_limit, 1, UINT32_MAX) : 0;
    return (struct ring_options){.bytes = given->ring_bytes,
                                 .may_halt = may_halt && !given->overflow_bytes && !given->drop,
                                 .pool = {.attributes = sites->wanted.attributes,
                                          .value_ports = sites->wanted.value_ports,
                                          .mode = (given->drop ? MODE_DROP : 0) |
                                                  (given->lockstep ? MODE_LOCKSTEP : 0) |
                                                  (sites->sync_at ? MODE_SYNC_AT : 0) |
                                                  (needs_names ? MODE_THREAD_NAMES : 0),
                                          .stall_limit = (uint32_t)milliseconds}};
}

/* Leaves out what no monitor will get, and no recording. */
static void choose_sites(struct sites *sites, const struct foldt_options *given)
{
    bool is_all_known = given->query && !given->recording && !given->later_query;
    sites->watched = is_all_known ? query_watches(given->query, given->under) : NULL;
    sites->skipping = sites->watched;
    sites->calls_only = given->calls_only;
    sites->sync_at = given->sync_at && *given->sync_at ? g_strdupv((GStrv)given->sync_at) : NULL;
    sites->skips_blocks = !is_open_ended(given) && !given->recording &&
                          !query_reads_blocks(given->query) &&
                          !(given->later_query && query_reads_blocks(given->later_query));
    sites->wants_clauses = query_names_disj(given->query) || query_names_disj(given->later_query);
    sites->blocks_only = is_all_known && !sites->sync_at && !(given->under && *given->under) &&
                         !given->drop && !given->overflow_bytes &&
                         query_reads_only_blocks(given->query);
}

/* Starts the program, or attaches to it if `pid` is not zero. */
static bool launch(foldt_execution *execution, const char *const *argv, pid_t pid,
                   const struct foldt_options *given, foldt_error **error)
{
    struct pipeline *pipeline = &execution->pipeline;
    struct sites *sites = pipeline->sites;
    if (given->query)
        query_attributes(given->query, &sites->wanted);
    else
        attribute_set_add(&sites->wanted, ALL_ATTRIBUTES, UINT32_MAX, NULL);
    if (given->later_query)
        query_attributes(given->later_query, &sites->wanted);
    pipeline->decoder.times_calls = !given->query;
    choose_sites(sites, given);
    if (sites->sync_at || is_open_ended(given) || given->query->traits.names_procedures)
        procedures_expect_names(pipeline->procedures);
    pipeline->stall_limit = given->stall_limit;
    pipeline->subject = g_strjoinv(" ", (GStrv)argv);
    struct program program = {.argv = argv, .options = given};
    if (!check_options(given, pid, error) ||
        !stock_set_up(&execution->stock, pid ? NULL : argv[0], given, error) ||
        (!pid && !sites_check_program(&sites->wanted, execution->stock.patching, argv[0], error)) ||
        (given->recording &&
         !recording_set_up(pipeline, argv, given, &program.output_to_stderr, error)))
        return false;

    g_autofree char *name = pid ? g_strdup_printf("process %d", pid) : g_strdup(argv[0]);
    struct live *live = execution->live = live_new(name);
    live_set_duty(live, given->duty_window, given->duty_period);
    struct overflow *overflow = execution->overflow =
        given->overflow_bytes || given->drop ? g_new(struct overflow, 1) : NULL;
    if (overflow && !overflow_open(overflow, live, given, &pipeline->decoder, error))
        return false;
    pipeline->source = overflow ? &overflow->playback.source : &live->source;
    struct ring_options rings = ring_options(given, sites);
    sites = overflow ? overflow->pipeline.sites : sites;
    sites->patching = execution->stock.patching;
    program.preload = execution->stock.preload;
    if (!(pid ? live_attach(live, pid, rings, sites, error)
              : live_start(live, &program, rings, sites, error)))
        return false;
    if (overflow)
        overflow_start(overflow);
    if (pipeline->recorder)
        pipeline->recorder->recording.start_block.process = live->source.process;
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
    if (argv[0])
        return open_live(argv, 0, options, error);
    fail(error, "there is no program to run");
    return NULL;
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
    overflow_stop_waiting(execution->overflow);
    if (execution->live)
        execution->live->must_leave = true;
}

char *foldt_preview(foldt_execution *execution, const char *format, int rows, foldt_error **error)
{
    return foldt_preview_of(execution, 0, format, rows, error);
}

char *foldt_preview_of(foldt_execution *execution, unsigned monitor, const char *format, int rows,
                       foldt_error **error)
{
    return preview_ask(&execution->preview, monitor, format, rows, error);
}

foldt_execution *foldt_replay(const char *const *paths, const struct foldt_options *options,
                              foldt_error **error)
{
    struct foldt_options given = complete(options);
    foldt_execution *execution = execution_new(&given);
    struct replay *replay = execution->replay = g_new(struct replay, 1);
    execution->pipeline.source = &replay->playback.source;
    execution->allows_missing = given.allow_missing;
    execution->jobs = MIN(given.jobs, FOLDT_JOB_LIMIT);
    execution->pipeline.subject = g_strjoinv(" ", (GStrv)paths);
    bool opened = replay_open(replay, paths, &execution->pipeline.decoder, error);
    replay->playback.skips_damage = given.skip_damaged;
    if (!opened)
        g_clear_pointer(&execution, foldt_close);
    return execution;
}

void foldt_close(foldt_execution *execution)
{
    if (!execution)
        return;
    pipeline_finish_recording(&execution->pipeline, false);
    overflow_stop(execution->overflow);
    g_clear_pointer(&execution->live, live_free);
    g_clear_pointer(&execution->overflow, overflow_free);
    if (execution->replay)
        replay_close(execution->replay);
    pipeline_clear(&execution->pipeline);
    stock_clear(&execution->stock);
    attribute_set_clear(&execution->needed);
    preview_clear(&execution->preview);
    g_free(execution->replay);
    g_free(execution);
}

static bool serves(foldt_execution *execution, const foldt_query *query, foldt_error **error)
{
    attribute_set_clear(&execution->needed);
    query_attributes(query, &execution->needed);
    if (execution->replay)
        return replay_require(execution->replay, &execution->needed, execution->allows_missing,
                              error);
    const struct sites *sites = execution->pipeline.sites;
    if (sites->calls_only && !check_calls_only(query, error))
        return false;
    GStrv watched = sites->watched;
    g_auto(GStrv) globs = query_watches(query, NULL);
    bool is_covered = !watched || globs || query->monitors->len == 0;
    for (GStrv glob = globs; watched && glob && *glob; glob++)
        is_covered &= g_strv_contains((const char *const *)watched, *glob);
    if (sites_have_block_table(sites) && query->monitors->len > 0)
        is_covered &= (!sites->skips_blocks || !query_reads_blocks(query)) &&
                      (!sites->blocks_only || query_reads_only_blocks(query));
    if (!is_covered)
        return fail(error, "a monitor needs events that the program was not asked to send");
    const char *value = attribute_set_lacking_value(&execution->needed, &sites->wanted);
    if (value)
        return fail(
            error,
            "the program was not asked to send %s; give the shell the same -e or -m as it starts",
            value);
    g_autofree char *lack = attribute_set_lacking(&execution->needed, &sites->wanted);
    return !lack || fail(error,
                         "a monitor reads an attribute that the program was not asked to send "
                         "(%s); start the shell without --lean, or give it the same -m",
                         lack);
}

static bool has_ended(const foldt_outcome *outcome)
{
    return outcome->end == FOLDT_END_EXIT || outcome->end == FOLDT_END_SIGNAL;
}

/* Known only at the end, since a plain program may start or load an instrumented one. */
static bool saw_no_instrumented_code(const struct pipeline *pipeline, const foldt_outcome *outcome)
{
    return has_ended(outcome) && procedures_none(pipeline->procedures) &&
           pipeline->sites->by_number->len == 1 && !pipeline->sites->has_interpreter;
}

foldt_outcome *foldt_fold(foldt_execution *execution, foldt_query *query, foldt_error **error)
{
    if (!serves(execution, query, error))
        return NULL;
    if (execution->live)
        live_resume(execution->live);
    struct pipeline *pipeline = &execution->pipeline;
    pipeline->decoder.times_calls |= query->monitors->len == 0 && query->event_limit;
    if (execution->jobs > 1)
        pipeline->jobs = jobs_start(pipeline, execution->replay, query, execution->jobs);
    execution->jobs = 0;
    execution->preview.is_folding = true;
    foldt_outcome *outcome = pipeline_fold(pipeline, query, &execution->preview, error);
    execution->preview.is_folding = false;
    g_clear_pointer(&pipeline->jobs, jobs_free);
    progress_withdraw();
    if (outcome && execution->stock.patching &&
        (has_ended(outcome) || outcome->end == FOLDT_END_DETACHED))
        patching_tell_unmatched(execution->stock.patching);
    if (outcome && execution->live && !execution->live->process.remote &&
        saw_no_instrumented_code(pipeline, outcome)) {
        fail(error,
             execution->stock.patching
                 ? "no function of %s was patched; if it is stripped, try --libcalls"
                 : "%s has no instrumented code; trace it as it is with -P '*' or --libcalls, or "
                   "build it with \"foldt cc\"",
             execution->live->name);
        g_clear_pointer(&outcome, foldt_outcome_free);
    }
    return outcome;
}

void foldt_interrupt(foldt_execution *execution)
{
    execution->pipeline.interrupted = true;
}

void foldt_snapshot(foldt_execution *execution)
{
    execution->pipeline.snapshot_is_due = true;
}

bool foldt_end_recording(foldt_execution *execution, foldt_error **error)
{
    pipeline_finish_recording(&execution->pipeline, false);
    const foldt_error *fault = pipeline_recording_error(&execution->pipeline);
    return !fault || fail(error, "%s", foldt_error_message(fault));
}

bool foldt_step_over(foldt_execution *execution)
{
    if (execution->live)
        live_resume(execution->live);
    execution->jobs = 0;
    bool found = pipeline_step_over(&execution->pipeline);
    progress_withdraw();
    return found;
}

const char *foldt_procedure_name(const foldt_execution *execution, size_t number)
{
    const struct procedure *procedure =
        number <= UINT32_MAX ? procedures_numbered(execution->pipeline.procedures, (uint32_t)number)
                             : NULL;
    return procedure ? (procedure->public.arity < 0 ? procedure->public.name : procedure->title)
                     : NULL;
}

/* Any monitor may follow a seek, and ask how long the calls that are open have taken. */
bool foldt_seek(foldt_execution *execution, const char *call)
{
    execution->pipeline.decoder.times_calls = true;
    if (execution->live &&
        (call || execution->pipeline.position >= execution->pipeline.decoder.batch.count))
        live_resume(execution->live);
    execution->jobs = 0;
    bool found = pipeline_seek(&execution->pipeline, call);
    progress_withdraw();
    return found;
}

/* A trace declares its procedures as it goes, so this reads all its symbols. */
static char *explain_for_replay(const struct replay *replay, const char *glob)
{
    struct pipeline pipeline = {0};
    struct replay again;
    pipeline_init(&pipeline, NULL);
    g_ptr_array_set_size(pipeline.warnings, WARNING_LIMIT + 1); /* so that it gives none */
    replay_open_again(&again, replay, &pipeline.decoder);
    replay_read_symbols(&again);
    char *cause = names_explain(pipeline.sites, glob);
    replay_close(&again);
    pipeline_clear(&pipeline);
    return cause;
}

bool foldt_check_glob(foldt_execution *execution, const char *glob, foldt_error **error)
{
    const struct sites *sites = execution->pipeline.sites;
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
    const struct batch *batch = &execution->pipeline.decoder.batch;
    size_t position = execution->pipeline.position;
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
    const struct pipeline *pipeline = &execution->pipeline;
    pid_t culprit = pipeline->refusal ? pipeline->decoder.batch.public.thread_id : 0;
    overflow_lock(execution->overflow);
    bool was_running = execution->live && live_halt(execution->live, action, culprit);
    overflow_unlock(execution->overflow);
    return was_running;
}

bool foldt_signal(foldt_execution *execution, int signal)
{
    overflow_stop_waiting(execution->overflow);
    return execution->live && live_signal(execution->live, signal);
}

int foldt_wait(foldt_execution *execution)
{
    pipeline_finish_recording(&execution->pipeline, false);
    overflow_stop(execution->overflow);
    return execution->live ? live_wait(execution->live) : execution->pipeline.source->status;
}
