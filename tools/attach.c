/* foldt attach: folds the trace of a program that is already running. */
#include "folding.h"

static const struct usage usage = {
    "PID",
    "Joins a running program, and folds its trace through the monitors until Ctrl-C. The program\n"
    "is then as it was. If it was not built with \"foldt cc\", give -P or --libcalls.\n"
    "It takes the rights of a debugger.",
    "Examples:\n"
    "  foldt attach --for 10s $(pidof server)\n"
    "  foldt attach --libcalls -m latency 4242\n"
    "  foldt attach --live --only 'db_*' 4242\n"
    "  foldt attach --on-full=drop --metrics 9464 4242\n\n"
    "The exit status is 0, or 123 if a collect failed or a result falls short, or 125 for an "
    "error.\n"
    "The stall limit is 1s, unless it is given.\n",
    .is_mixed = true,
};

static int command_attach(char **argv)
{
    g_auto(settings) given = {.options.stall_limit = 1};
    if (!settings_parse(argv, &usage, ATTACH, &given))
        return FOLDT_STATUS_ERROR;
    guint64 pid = 0;
    if (g_strv_length(given.operands) != 1 ||
        !g_ascii_string_to_unsigned(*given.operands, 10, 1, INT32_MAX, &pid, NULL))
        return complain("name one process by its number, as in \"foldt attach 4242\"");
    return fold_program(&given, (int)pid, true);
}

const struct command attach_command = {"attach", command_attach,
                                       "fold the trace of a program that is already running"};
