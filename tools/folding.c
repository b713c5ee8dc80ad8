/* Folds an execution to its end. */
#include "folding.h"

#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "metrics.h"
#include "signals.h"
#include "top.h"

/* An --on-fail action, numbered after the members of enum foldt_halt. */
#define RESTART 4

static const char *const fail_actions[] = {
    [FOLDT_HALT_KILL] = "kill",     [FOLDT_HALT_ABORT] = "abort", [FOLDT_HALT_SUSPEND] = "suspend",
    [FOLDT_HALT_DETACH] = "detach", [RESTART] = "restart",        NULL};

/* Under --on-fail=restart failures may be frequent, so only the first few take a snapshot. */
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

void folding_clear(folding *fold)
{
    foldt_query_free(fold->query);
}

bool folding_init(folding *fold, const settings *given)
{
    fold->query = settings_query(given);
    fold->on_fail = fold->pid ? FOLDT_HALT_DETACH : FOLDT_HALT_KILL;
    fold->results_on_stderr = !given->outputs || shares_stderr(given);
    return fold->query && choose("on-fail", given->on_fail, fail_actions, &fold->on_fail);
}

/* Results that could not be written go to standard error instead. */
static bool deliver(const folding *fold, const foldt_outcome *outcome)
{
    foldt_error *error = NULL;
    bool routine = fold->on_fail == RESTART && foldt_outcome_end(outcome) == FOLDT_END_FAILED;
    if (foldt_outcome_end(outcome) != FOLDT_END_SLICE && !routine)
        top_stop();
    bool written = foldt_query_write(fold->query, outcome, &error);
    if (!written)
        report(error);
    if (!fold->results_on_stderr && (!written || !routine)) {
        g_autofree char *text = foldt_outcome_text(outcome, !written);
        fprintf(stderr, "%s%s", written && *text ? "foldt: " : "", text);
    }
    return written;
}

static int halt(const folding *fold, const foldt_outcome *outcome)
{
    bool was_running = foldt_halt(fold->execution, (enum foldt_halt)fold->on_fail);
    bool written = deliver(fold, outcome);
    int pid = foldt_pid(fold->execution);
    if (pid && fold->on_fail == FOLDT_HALT_SUSPEND && was_running)
        complain(
            "process %d is suspended; \"gdb -p %d\" inspects it, \"kill -CONT %d\" lets it run "
            "on unmonitored%s",
            pid, pid, pid, fold->pid ? "" : ", and Ctrl-C interrupts it");
    else if (pid && fold->on_fail != FOLDT_HALT_KILL && fold->on_fail != FOLDT_HALT_DETACH &&
             !was_running)
        complain("the program had ended before that event was folded");
    return written ? FOLDT_STATUS_FAILED : FOLDT_STATUS_ERROR;
}

int fold_to_the_end(const folding *fold)
{
    for (unsigned failures = 0; !fold->cancelled || !*fold->cancelled;) {
        foldt_error *error = NULL;
        g_autoptr(foldt_outcome) outcome = foldt_fold(fold->execution, fold->query, &error);
        if (!outcome)
            return report(error);
        enum foldt_end end = foldt_outcome_end(outcome);
        if (end == FOLDT_END_FAILED && fold->on_fail != RESTART)
            return halt(fold, outcome);
        if (end == FOLDT_END_TRUNCATED)
            foldt_halt(fold->execution, FOLDT_HALT_DETACH);
        if (!deliver(fold, outcome) || end == FOLDT_END_TRUNCATED)
            return FOLDT_STATUS_ERROR;
        if (end != FOLDT_END_SLICE && end != FOLDT_END_FAILED)
            return foldt_outcome_falls_short(outcome) ? FOLDT_STATUS_FAILED : -1;
        if (end == FOLDT_END_FAILED && failures < SNAPSHOT_LIMIT) {
            foldt_snapshot(fold->execution);
            failures++;
        }
    }
    return -1;
}

int fold_program(settings *given, int pid, bool has_monitors)
{
    g_auto(folding) fold = {.query = has_monitors ? NULL : foldt_query_new(), .pid = pid};
    if ((has_monitors && !folding_init(&fold, given)) || !settings_add_recording(given) ||
        (given->live && !top_check(given)) || (given->metrics && !metrics_listen(given->metrics)))
        return FOLDT_STATUS_ERROR;
    given->options.query = fold.query;

    signals_catch(given->recording.last_bytes > 0, pid);
    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        pid ? foldt_attach(pid, &given->options, &error)
            : foldt_start((const char *const *)given->operands, &given->options, &error);
    if (!execution)
        return report(error);
    metrics_start(execution);
    if (given->live)
        top_start(execution, pid);
    /* If cores are scarce, the fold can wait but the program should not. */
    if (given->options.overflow_bytes || given->options.drop)
        setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, 0) + FOLD_NICENESS);
    signals_forward(fold.execution = execution);
    signals_detach_after(given->attach_seconds);
    int own_status = fold_to_the_end(&fold);
    top_stop();
    metrics_stop();
    if (!foldt_end_recording(execution, &error))
        own_status = report(error);
    int program_status = foldt_wait(execution);
    signals_forward(NULL);
    return own_status >= 0 ? own_status : MAX(program_status, 0);
}
