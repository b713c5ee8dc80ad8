/* foldt attach: folds the trace of a program that is already running. */
#include "folding.h"

static const struct usage usage = {
    "PID",
    "Joins a running program that was built with \"foldt cc\", and folds its trace through the\n"
    "monitors until Ctrl-C. The program is then dormant again. It takes the rights of a debugger.",
    "Examples:\n"
    "  foldt attach --for 10s $(pidof server)\n"
    "  foldt attach --live --only 'db_*' 4242\n"
    "  foldt attach --on-full=drop --metrics 9464 4242\n\n"
    "The exit status is 0, or 123 if a collect failed or a result falls short, or 125 for an "
    "error.\n"
    "The stall limit is 1s, unless it is given.\n",
    .is_mixed = true,
};

int command_attach(int argc, char **argv)
{
    (void)argc;
    g_auto(settings) given = {0};
    g_autofree char *duration = NULL;
    const GOptionEntry entries[] = {
        {"for", 0, 0, G_OPTION_ARG_FILENAME, &duration,
         "Detach after so many seconds, or after 5m, say", "TIME"},
        SETTINGS_QUERY_ENTRIES(&given),
        {"on-fail", 0, 0, G_OPTION_ARG_FILENAME, &given.on_fail,
         "detach (default), kill, suspend, abort or restart", "ACTION"},
        SETTINGS_LIVE_ENTRIES(&given),
        {0},
    };
    struct folding folding = {0};
    if (!parse_options(argv, &usage, entries, &given.operands) ||
        !take_time("for", duration, &folding.seconds))
        return FOLDT_STATUS_ERROR;
    guint64 pid = 0;
    if (g_strv_length(given.operands) != 1 ||
        !g_ascii_string_to_unsigned(*given.operands, 10, 1, INT32_MAX, &pid, NULL))
        return complain("name one process by its number, as in \"foldt attach 4242\"");
    folding.pid = (int)pid;
    given.stall_limit = given.stall_limit ? given.stall_limit : g_strdup("1s");
    g_autoptr(foldt_query) query = settings_query(&given);
    return query && folding_init(&folding, &given, query) ? fold_program(&folding, &given)
                                                          : FOLDT_STATUS_ERROR;
}
