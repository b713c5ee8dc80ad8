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

int command_replay(int argc, char **argv)
{
    (void)argc;
    g_auto(settings) given = {0};
    g_autofree char *jobs = NULL;
    const GOptionEntry entries[] = {
        SETTINGS_QUERY_ENTRIES(&given),
        {"on-fail", 0, 0, G_OPTION_ARG_FILENAME, &given.on_fail,
         "restart goes on after a refused event; any other stops", "ACTION"},
        {"jobs", 'j', 0, G_OPTION_ARG_FILENAME, &jobs,
         "Fold on so many cores, if every monitor can merge", "N"},
        SETTINGS_FILTER_ENTRIES(&given),
        SETTINGS_REPLAY_ENTRIES(&given),
        {0},
    };
    if (!parse_options(argv, &usage, entries, &given.operands))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the trace, as in \"foldt replay app.foldt\"");
    if (!given.outputs)
        given.outputs = g_strdupv((char *[]){"-", NULL});
    struct foldt_options options;
    if (!settings_options(&given, &options) || !are_apart(given.outputs, given.operands))
        return FOLDT_STATUS_ERROR;
    if (jobs && !g_ascii_string_to_unsigned(jobs, 10, 1, FOLDT_JOB_LIMIT, &options.jobs, NULL))
        return complain("--jobs takes a number from 1 to %d; not \"%s\"", FOLDT_JOB_LIMIT, jobs);
    g_autoptr(foldt_query) query = settings_query(&given);
    struct folding folding = {.cancelled = &cancelled};
    if (!query || !folding_init(&folding, &given, query))
        return FOLDT_STATUS_ERROR;

    foldt_error *error = NULL;
    g_autoptr(foldt_execution) execution =
        foldt_replay((const char *const *)given.operands, &options, &error);
    if (!execution)
        return report(error);
    target = folding.execution = execution;
    signals_cancel(cancel);
    int status = fold_to_the_end(&folding);
    signals_cancel(SIG_DFL);
    return cancelled ? 128 + cancelled : MAX(status, 0);
}
