/* Folds an execution to its end. */
#include "folding.h"

#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "metrics.h"
#include "signals.h"
#include "top.h"

/* After the members of enum foldt_halt. */
#define RESTART 4

static const char *const fail_actions[] = {
    [FOLDT_HALT_KILL] = "kill",     [FOLDT_HALT_ABORT] = "abort", [FOLDT_HALT_SUSPEND] = "suspend",
    [FOLDT_HALT_DETACH] = "detach", [RESTART] = "restart",        NULL};

/* Under restart, a monitor may fail as a matter of course. */
#define SNAPSHOT_LIMIT 10

#define FOLD_NICENESS 10

/* Whether text for standard output ends up where standard error does, as on a terminal. */
static bool shares_stderr(const settings *given)
{
    struct stat out, err;
    return !given->format && g_strv_contains((const char *const *)given->outputs, "-") &&
           fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
           out.st_dev == err.st_dev && out.st_ino == err.st_ino;
}

bool folding_init(struct folding *folding, const settings *given, foldt_query *query)
{
    folding->query = query;
    folding->on_fail = folding->pid ? FOLDT_HALT_DETACH : FOLDT_HALT_KILL;
    folding->results_on_stderr = !given->outputs || shares_stderr(given);
    return choose("on-fail", given->on_fail, fail_actions, &folding->on_fail);
}

/* Results that could not be written go to standard error instead. */
static bool deliver(const struct folding *folding, const foldt_outcome *outcome)
{
    foldt_error *error = NULL;
    bool routine = folding->on_fail == RESTART && foldt_outcome_end(outcome) == FOLDT_END_FAILED;
    if (foldt_outcome_end(outcome) != FOLDT_END_SLICE && !routine)
        top_stop();
    bool written = foldt_query_write(folding->query, outcome, &error);
    if (!written)
        report(error);
    if (!folding->results_on_stderr && (!written || !routine)) {
        g_autofree char *text = foldt_outcome_text(outcome, !written);
        fprintf(stderr, "%s%s", written && *text ? "foldt: " : "", text);
    }
    return written;
}

static int halt(const struct folding *folding, const foldt_outcome *outcome)
{
    bool was_running = foldt_halt(folding->execution, (enum foldt_halt)folding->on_fail);
    bool written = deliver(folding, outcome);
    int pid = foldt_pid(folding->execution);
    if (!pid)
        return written ? FOLDT_STATUS_FAILED : FOLDT_STATUS_ERROR;
    if (folding->on_fail == FOLDT_HALT_SUSPEND && was_running)
        complain(
            "process %d is suspended; \"gdb -p %d\" inspects it, \"kill -CONT %d\" lets it run "
            "on unmonitored%s",
            pid, pid, pid, folding->pid ? "" : ", and Ctrl-C interrupts it");
    else if (folding->on_fail != FOLDT_HALT_KILL && folding->on_fail != FOLDT_HALT_DETACH &&
             !was_running)
        complain("the program had ended before that event was folded");
    return written ? FOLDT_STATUS_FAILED : FOLDT_STATUS_ERROR;
}

int fold_to_the_end(const struct folding *folding)
{
    for (unsigned failures = 0; !folding->cancelled || !*folding->cancelled;) {
        foldt_error *error = NULL;
        g_autoptr(foldt_outcome) outcome = foldt_fold(folding->execution, folding->query, &error);
        if (!outcome)
            return report(error);
        enum foldt_end end = foldt_outcome_end(outcome);
        if (end == FOLDT_END_FAILED && folding->on_fail != RESTART)
            return halt(folding, outcome);
        if (end == FOLDT_END_TRUNCATED)
            foldt_halt(folding->execution, FOLDT_HALT_DETACH);
        if (!deliver(folding, outcome) || end == FOLDT_END_TRUNCATED)
            return FOLDT_STATUS_ERROR;
        if (end != FOLDT_END_SLICE && end != FOLDT_END_FAILED)
            return foldt_outcome_falls_short(outcome) ? FOLDT_STATUS_FAILED : -1;
        if (end == FOLDT_END_FAILED && failures < SNAPSHOT_LIMIT) {
            foldt_snapshot(folding->execution);
            failures++;
        }
    }
    return -1;
}

int fold_program(struct folding *folding, settings *given)
{
    if (!settings_add_recording(given))
        return FOLDT_STATUS_ERROR;
    given->options.query = folding->query;
    if ((given->live && !top_check(given)) || (given->metrics && !metrics_listen(given->metrics)))
        return FOLDT_STATUS_ERROR;

    signals_catch(given->recording.last_bytes > 0, folding->pid);
    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        folding->pid ? foldt_attach(folding->pid, &given->options, &error)
                     : foldt_start((const char *const *)given->operands, &given->options, &error);
    if (!execution)
        return report(error);
    metrics_start(execution);
    if (given->live)
        top_start(execution);
    /* Where cores are few, this thread's work is what can wait. */
    if (given->options.overflow_bytes || given->options.drop)
        setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, 0) + FOLD_NICENESS);
    signals_forward(folding->execution = execution);
    signals_detach_after(given->attach_seconds);
    int own_status = fold_to_the_end(folding);
    top_stop();
    metrics_stop();
    if (!foldt_end_recording(execution, &error))
        own_status = report(error);
    int program_status = foldt_wait(execution);
    signals_forward(NULL);
    return own_status >= 0 ? own_status : MAX(program_status, 0);
}
