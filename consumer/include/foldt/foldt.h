/* libfoldt: runs a program, or replays one, and folds its trace. docs/library.md has an example.
 *
 * A function that can fail returns false or NULL and, unless `error` is NULL, sets *error, which
 * the caller frees. The functions that free accept NULL. Use each object on one thread at a time.
 */
#ifndef FOLDT_FOLDT_H
#define FOLDT_FOLDT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <foldt/value.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

const char *foldt_version(void);

/* The exit statuses of the foldt command. */
enum {
    FOLDT_STATUS_FAILED = 123,
    FOLDT_STATUS_ERROR = 125,
    FOLDT_STATUS_CANNOT_RUN = 126,
    FOLDT_STATUS_NOT_FOUND = 127,
};

typedef struct foldt_error foldt_error;

const char *foldt_error_message(const foldt_error *error);
int foldt_error_status(const foldt_error *error);
void foldt_error_free(foldt_error *error);

/* Sets the handler for notices, which stop nothing. By default they are dropped. */
void foldt_on_notice(void (*handler)(const char *message));

/* Sets a handler that gets, a few times a second, the bytes read by a long replay or import.
 * `total` is zero if unknown. Both are zero when the display should be cleared. */
void foldt_on_progress(void (*handler)(uint64_t done, uint64_t total));

/* Where the archives that instrumented programs link are, and the options that find the headers. */
const char *foldt_producer_directory(void);
const char *const *foldt_include_options(void);

/* The built-in monitors' names, sorted, up to a NULL. */
const char *const *foldt_builtin_monitors(void);

/* A monitor's name and help, and unless `brief` its options, as text to free(). */
char *foldt_describe_monitor(const char *spec, bool brief, foldt_error **error);

#define FOLDT_SCRIPT "script:"

/* The C source of a monitor with that name, which does what the script does, as text to free(). */
char *foldt_translate_script(const char *text, const char *name, foldt_error **error);

/* A query says what to fold, how far, and where the results go. */
typedef struct foldt_query foldt_query;

foldt_query *foldt_query_new(void);
void foldt_query_free(foldt_query *query);

/* Tuples a monitor with those already added. `spec` is a built-in's name, a .c file or a .so file,
 * with optional ":key=value,...". A .c file is compiled if it has changed. It may also be a
 * script's .ft file, or FOLDT_SCRIPT followed by a script. */
bool foldt_query_add_monitor(foldt_query *query, const char *spec, foldt_error **error);

/* Takes all the monitors out, so that they can be added afresh. The outputs stay. */
void foldt_query_clear_monitors(foldt_query *query);

/* Adds an output, which must suit the monitors added so far. `path` is a file, "-" for standard
 * output or NULL for standard error. If `format` is NULL, the file's extension picks it. */
bool foldt_query_add_output(foldt_query *query, const char *path, const char *format,
                            foldt_error **error);

/* Ends each fold after that many events or seconds. Zero means no limit. */
void foldt_query_limit(foldt_query *query, uint64_t events, double seconds);

/* Limits the arena of each monitor that is added from now on. One that passes it is stopped, and
 * the fold ends, truncated. Zero means no limit. */
void foldt_query_limit_memory(foldt_query *query, uint64_t bytes);

/* Has outcomes show the stalls, and each monitor's time and memory. */
void foldt_query_show_stats(foldt_query *query);

/* Installs signal handlers, so that a monitor that crashes on the calling thread, or is stuck there
 * under a stall limit, is stopped, and the fold ends, truncated. */
void foldt_catch_faults(void);

/* For when the user asks to stop, after foldt_catch_faults(): a monitor that is at work, and is
 * still at the same work two seconds later, is stopped. Returns whether one is at work on
 * the calling thread. Safe in a signal handler. */
bool foldt_stop_stuck_monitors(void);

/* An execution is a running program, with the processes that it starts; or recorded ones. */
typedef struct foldt_execution foldt_execution;

/* How to record an execution. docs/traces.md has the details. */
struct foldt_recording {
    size_t size; /* sizeof(struct foldt_recording) */
    /* The trace file. With "-" it is standard output, and the program's goes to standard error. */
    const char *path;
    /* Besides those that the query reads, up to a NULL: "args", "call-sites" or "time", each with
     * an optional "=GLOB"; "locals", "samples", "user" or "all". */
    const char *const *attributes;
    /* If not zero, only this many of the newest bytes stay in memory until the end or a snapshot.
     */
    uint64_t last_bytes;
    /* If either is not zero, a new numbered file starts at that size or age. */
    uint64_t rotate_bytes;
    double rotate_seconds;
    /* If not zero, only this many of those files are kept. */
    uint64_t keep_files;
};

struct foldt_options {
    size_t size; /* sizeof(struct foldt_options) */
    /* If set, the program sends only the costly attributes, and the events, that this query needs.
     */
    const foldt_query *query;
    /* Globs, up to a NULL: trace as if only these, or all but these, were instrumented. */
    const char *const *only, *const *skip;
    /* For each thread; zero for the default. */
    size_t ring_bytes;
    /* Follow the program's daemons too. The caller becomes a child subreaper, and foldt reaps all
     * its children. */
    bool adopt_orphans;
    /* Keep the terminal's signals, such as Ctrl-C, from the program. */
    bool own_process_group;
    /* A file for its standard input; NULL to inherit ours. */
    const char *input;
    /* If set, all that is folded is also recorded. */
    const struct foldt_recording *recording;
    /* If not zero, up to this many bytes wait in a temporary file for slow monitors while the
     * program runs on, even before the first fold. Notices may then come from another thread. */
    uint64_t overflow_bytes;
    /* For a replay: go on past damage; and fold even what lacks attributes that a monitor reads. */
    bool skip_damaged, allow_missing;
    /* Globs, up to a NULL: a thread enters these only when every event so far has been accepted. */
    const char *const *sync_at;
    /* If not zero, a program that has waited so many seconds for the monitors goes on unmonitored.
     */
    double stall_limit;
    /* Each thread waits after each event until that has been accepted. */
    bool lockstep;
    /* What the monitors cannot keep up with is lost, and counted. Notices may then come from
     * another thread. */
    bool drop;
    /* For the first fold of a replay, if all its monitors have `.merge`: how many threads share it.
     * No fold can follow it. */
    uint64_t jobs;
    /* For foldt_start(): traced functions have no exit events, and there are no stacks. */
    bool calls_only;
    /* If not zero, the program is traced for the first so many seconds of each period, and is
     * dormant for the rest. */
    double duty_window, duty_period;
    /* Globs, up to a NULL: like `only` and `skip`, by source file. */
    const char *const *only_files, *const *skip_files;
    /* Globs, up to a NULL: monitors get only the events during the calls of these. */
    const char *const *under;
    /* If set, the program also sends what this query needs, for a later fold or a replay. */
    const foldt_query *later_query;
    /* For a program that was not built to be traced. Up to a NULL: GLOB for the
     * functions of the executable, or GLOB@FILE for those of a library. */
    const char *const *patch;
    /* Likewise: trace the executable's calls into shared libraries. */
    bool library_calls;
};

#define FOLDT_JOB_LIMIT 256

/* Starts a program, which waits before its first event until the first fold. `options` may be NULL.
 */
foldt_execution *foldt_start(const char *const *argv, const struct foldt_options *options,
                             foldt_error **error);

/* Joins a running program, at the first fold or, if it is not to wait, at once. It has no status to
 * give. */
foldt_execution *foldt_attach(int pid, const struct foldt_options *options, foldt_error **error);

/* Has the program go on unmonitored. The fold takes the events so far, and then ends as detached.
 * Safe in a signal handler. */
void foldt_detach(foldt_execution *execution);

/* Opens trace files, up to a NULL, to be folded one after the other; "-" is standard input. Of the
 * options, only the globs and those for a replay count. Halting or signalling it does nothing. */
foldt_execution *foldt_replay(const char *const *paths, const struct foldt_options *options,
                              foldt_error **error);

/* Lets a program that is still running go on unmonitored, and ends its recording. */
void foldt_close(foldt_execution *execution);

int foldt_pid(const foldt_execution *execution);

enum foldt_halt {
    FOLDT_HALT_KILL,
    FOLDT_HALT_ABORT,
    FOLDT_HALT_SUSPEND, /* until SIGCONT or the next fold */
    FOLDT_HALT_DETACH,
};

/* Acts on the program and on all its monitored processes. Returns false if they had ended. */
bool foldt_halt(foldt_execution *execution, enum foldt_halt action);

/* Sends the program a signal, or none if `signal` is zero, and resumes it if it is suspended. If it
 * has ended, returns false, and the fold stops waiting for processes that it left behind. Safe in a
 * signal handler. */
bool foldt_signal(foldt_execution *execution, int signal);

/* Stops monitoring, waits for the program to end and returns its status as a shell would. */
int foldt_wait(foldt_execution *execution);

/* Ends the recording after the last event that was accepted or refused, unless it has ended.
 * Returns false if it has failed at any time. A fold without monitors ends at such a failure,
 * truncated. */
bool foldt_end_recording(foldt_execution *execution, foldt_error **error);

/* Has a recording with `last_bytes` write what it holds, soon or as the next fold starts, and go
 * on. Safe in a signal handler. */
void foldt_snapshot(foldt_execution *execution);

/* Makes a trace of the text of a Prolog or Mercury tracer. Either may be "-". `dialect` is "mdb",
 * "gprolog" or "swipl", or NULL to go by the text. */
bool foldt_import(const char *text, const char *trace, const char *dialect, foldt_error **error);

/* An outcome is what one fold gave. It does not depend on its query or execution. */
typedef struct foldt_outcome foldt_outcome;

/* Folds from the event after the last that was accepted or refused, until a `collect` fails, the
 * query's limit is reached or the trace ends. */
foldt_outcome *foldt_fold(foldt_execution *execution, foldt_query *query, foldt_error **error);
void foldt_outcome_free(foldt_outcome *outcome);

/* Any other thread may ask for the results so far of the fold in progress, which goes on. They come
 * in that format, as text to free(), and fit a terminal of so many `rows` unless that is zero. They
 * are made by a child process. */
char *foldt_preview(foldt_execution *execution, const char *format, int rows, foldt_error **error);

/* The same for one of the query's monitors, counted from 1. Any other number gives them all. */
char *foldt_preview_of(foldt_execution *execution, unsigned monitor, const char *format, int rows,
                       foldt_error **error);

/* Checks a trace without folding it. The outcome has one result, "trace", which describes it. */
foldt_outcome *foldt_describe_trace(const char *path, foldt_error **error);

struct foldt_comparison {
    size_t size; /* sizeof(struct foldt_comparison) */
    /* A number that has changed by more than so many percent makes the outcome fall short. Negative
     * for none. */
    double threshold;
    /* Changes of no more than this are left out. */
    double tolerance;
    /* Times vary from run to run, and are left out unless this is set. */
    bool with_times;
};

/* Compares two files of JSON with one fold each. The outcome has one result, "diff". */
foldt_outcome *foldt_diff(const char *before, const char *after,
                          const struct foldt_comparison *given, foldt_error **error);

/* Joins files of JSON with one fold each, up to a NULL, as if their traces had been folded
 * together. Each monitor must say how, with `.sums` or `.maxima`. It is looked for in the query, to
 * which it is added if it is built in. */
foldt_outcome *foldt_merge(const char *const *paths, foldt_query *query, foldt_error **error);

/* Ends the fold or seek in progress soon, as a slice. Safe in a signal handler. */
void foldt_interrupt(foldt_execution *execution);

/* Waits for the event where the next fold will start; or, given a glob, skips up to the next call
 * of a procedure that matches. Returns false at the end of the trace, or if interrupted. */
bool foldt_seek(foldt_execution *execution, const char *call);

/* After foldt_seek(): skips that event or, if it is a call or a redo, up to the event that ends it.
 * Returns as foldt_seek() does. */
bool foldt_step_over(foldt_execution *execution);

/* The name of the procedure with that number, from 1, of those known so far; NULL past the last. */
const char *foldt_procedure_name(const foldt_execution *execution, size_t number);

/* Fails, with the near names, if seeking the glob would be in vain: no procedure matches it, and
 * either none can be loaded any more or it looks like a slip. Call it after the first seek. */
bool foldt_check_glob(foldt_execution *execution, const char *glob, foldt_error **error);

/* After foldt_seek(): that event's attributes or its stack, as text to free(). Else NULL. */
char *foldt_event_text(foldt_execution *execution, bool stack);

enum foldt_end {
    FOLDT_END_EXIT,
    FOLDT_END_SIGNAL,
    FOLDT_END_FAILED,
    FOLDT_END_SLICE,
    FOLDT_END_DETACHED,
    FOLDT_END_TRUNCATED,
};

enum foldt_end foldt_outcome_end(const foldt_outcome *outcome);
uint64_t foldt_outcome_events(const foldt_outcome *outcome);

/* Whether a monitor has said, with foldt_result_fail(), that its result is not good enough. */
bool foldt_outcome_falls_short(const foldt_outcome *outcome);

/* A scalar of a monitor's result, or a table's number of rows; FOLDT_KIND_NONE if there is none. A
 * text lasts as long as the outcome. */
foldt_value foldt_outcome_value(const foldt_outcome *outcome, const char *monitor,
                                const char *name);

/* The same for a cell of a table. */
foldt_value foldt_outcome_cell(const foldt_outcome *outcome, const char *monitor, const char *table,
                               size_t row, const char *column);

/* The outcome as text to free(): all of it, or only what went wrong, which may be nothing. */
char *foldt_outcome_text(const foldt_outcome *outcome, bool with_results);

/* The outcome as one line of JSON, to free(). */
char *foldt_outcome_json(const foldt_outcome *outcome);

/* Writes the query's last outcome to each of its outputs, even if some fail. */
bool foldt_query_write(foldt_query *query, const foldt_outcome *outcome, foldt_error **error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
