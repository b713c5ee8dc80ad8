/* foldt replay: folds recorded traces. */
#include "folding.h"
#include "signals.h"

static const struct usage usage = {
    "TRACE...",
    "Folds traces through the monitors, as \"foldt run\" would have done, into one result.\n"
    "A TRACE may be -, for standard input.",
    "Examples:\n"
    "  foldt replay app.foldt\n"
    "  foldt replay -m call_graph --only 'net_*' -o graph.svg app.foldt\n"
    "  foldt replay -m predicate_coverage tests/*.foldt\n\n"
    "The exit status is 0, or 123 if a collect failed or a result falls short, or 125 if a trace\n"
    "is truncated or damaged, or for another error.\n",
    .is_mixed = true,
};

static foldt_execution *volatile target;
static volatile sig_atomic_t cancelled;

static void cancel(int number)
{
    cancelled = number;
    foldt_interrupt(target);
}

static int command_replay(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, REPLAY, &given))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the trace, as in \"foldt replay app.foldt\"");
    g_auto(folding) fold = {.cancelled = &cancelled};
    if (!are_apart(given.outputs, given.operands) || !folding_init(&fold, &given))
        return FOLDT_STATUS_ERROR;

    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        foldt_replay((const char *const *)given.operands, &given.options, &error);
    if (!execution)
        return report(error);
    target = fold.execution = execution;
    signals_cancel(cancel);
    int status = fold_to_the_end(&fold);
    signals_cancel(SIG_DFL);
    return cancelled ? 128 + cancelled : MAX(status, 0);
}

const struct command replay_command = {"replay", command_replay,
                                       "fold recorded traces through monitors"};
