/* foldt run: runs a program and folds its trace. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "settings.h"
#include "signals.h"

/* After the members of enum foldt_halt. */
#define RESTART 4

static const char *const fail_actions[] = {
    [FOLDT_HALT_KILL] = "kill",     [FOLDT_HALT_ABORT] = "abort", [FOLDT_HALT_SUSPEND] = "suspend",
    [FOLDT_HALT_DETACH] = "detach", [RESTART] = "restart",        NULL};

static const struct usage usage = {
    "-- PROGRAM [ARG]...",
    "Runs a program built with \"foldt cc\", and folds its trace through the monitors.\n"
    "MON is a built-in (see \"foldt monitors\"), a .c file or a .so file, with optional\n"
    ":key=value,... after it.",
    "Examples:\n"
    "  foldt run -- ./app input.txt\n"
    "  foldt run -m calls -m max_depth -o result.json -- ./app\n"
    "  foldt run -m call_graph --skip 'log_*' -o graph.svg -- ./app\n"
    "  foldt run -m my_rule.c --on-fail=suspend -- ./server\n"
    "  foldt run --every 5s -- ./server\n\n"
    "The exit status is the program's, or 123 if a collect failed or a result falls short, 125 "
    "for\n"
    "an error of foldt's, 126 or 127 if the program cannot be run, and 128+n after signal n.\n",
};

static bool parse(char **argv, settings *given)
{
    const GOptionArg list = G_OPTION_ARG_FILENAME_ARRAY, text = G_OPTION_ARG_FILENAME;
    const GOptionEntry entries[] = {
        {"monitor", 'm', 0, list, &given->monitors, "Fold through this monitor (default: calls)",
         "MON"},
        {"output", 'o', 0, list, &given->outputs, "Write to a .txt, .json, .dot or .svg file, or -",
         "FILE"},
        SETTINGS_SHARED_ENTRIES(given),
        {"every", 0, 0, text, &given->every, "Give results every N events, or every 5s, say", "N"},
        {"on-fail", 0, 0, text, &given->on_fail,
         "kill (default), suspend, abort, detach or restart", "ACTION"},
        {"on-full", 0, 0, text, &given->on_full, "block: the program waits for the monitors",
         "ACTION"},
        {0},
    };
    if (!parse_options(argv, &usage, entries, &given->program))
        return false;
    return *given->program || !complain("name the program to run, as in \"foldt run -- ./app\"");
}

struct run {
    foldt_execution *execution;
    foldt_query *query;
    int on_fail;
    bool results_on_stderr;
};

/* Whether text for standard output ends up where standard error does, as on a terminal. */
static bool shares_stderr(const settings *given)
{
    struct stat out, err;
    return !given->format && g_strv_contains((const char *const *)given->outputs, "-") &&
           fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
           out.st_dev == err.st_dev && out.st_ino == err.st_ino;
}

/* Results that could not be written go to standard error instead. */
static bool deliver(const struct run *run, const foldt_outcome *outcome)
{
    foldt_error *error = NULL;
    bool written = foldt_query_write(run->query, outcome, &error);
    bool routine = run->on_fail == RESTART && foldt_outcome_end(outcome) == FOLDT_END_FAILED;
    if (!written)
        report(error);
    if (!run->results_on_stderr && (!written || !routine)) {
        g_autofree char *text = foldt_outcome_text(outcome, !written);
        fprintf(stderr, "%s%s", written && *text ? "foldt: " : "", text);
    }
    return written;
}

static int halt(const struct run *run, const foldt_outcome *outcome)
{
    bool was_running = foldt_halt(run->execution, (enum foldt_halt)run->on_fail);
    bool written = deliver(run, outcome);
    int pid = foldt_pid(run->execution);
    if (run->on_fail == FOLDT_HALT_SUSPEND && was_running)
        complain(
            "process %d is suspended; \"gdb -p %d\" inspects it, \"kill -CONT %d\" lets it run "
            "on unmonitored, and Ctrl-C interrupts it",
            pid, pid, pid);
    else if (run->on_fail != FOLDT_HALT_KILL && run->on_fail != FOLDT_HALT_DETACH && !was_running)
        complain("the program had ended before that event was folded");
    return written ? FOLDT_STATUS_FAILED : FOLDT_STATUS_ERROR;
}

/* Returns foldt's own status, or -1 if the program's is to stand. */
static int fold_to_the_end(const struct run *run)
{
    for (;;) {
        foldt_error *error = NULL;
        g_autoptr(foldt_outcome) outcome = foldt_fold(run->execution, run->query, &error);
        if (!outcome)
            return report(error);
        enum foldt_end end = foldt_outcome_end(outcome);
        if (end == FOLDT_END_FAILED && run->on_fail != RESTART)
            return halt(run, outcome);
        if (!deliver(run, outcome) || end == FOLDT_END_TRUNCATED)
            return FOLDT_STATUS_ERROR;
        if (end != FOLDT_END_SLICE && end != FOLDT_END_FAILED)
            return foldt_outcome_falls_short(outcome) ? FOLDT_STATUS_FAILED : -1;
    }
}

int command_run(int argc, char **argv)
{
    (void)argc;
    g_auto(settings) given = {0};
    struct foldt_options options;
    struct run run = {.on_fail = FOLDT_HALT_KILL};
    if (!parse(argv, &given) || !settings_options(&given, &options) ||
        !choose("on-fail", given.on_fail, fail_actions, &run.on_fail))
        return FOLDT_STATUS_ERROR;
    g_autoptr(foldt_query) query = settings_query(&given);
    if (!query)
        return FOLDT_STATUS_ERROR;
    options.query = run.query = query;
    run.results_on_stderr = !given.outputs || shares_stderr(&given);

    signals_catch();
    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        foldt_start((const char *const *)given.program, &options, &error);
    if (!execution)
        return report(error);
    signals_forward(run.execution = execution);
    int own_status = fold_to_the_end(&run);
    int program_status = foldt_wait(execution);
    signals_forward(NULL);
    return own_status >= 0 ? own_status : program_status;
}
