/* foldt monitors: lists the built-in monitors, or describes one. */
#include "monitors.h"

#include <stdio.h>

static const struct usage usage = {
    "[MON]...",
    "Lists the built-in monitors. Given names or files, describes those and their options.",
    "Examples:\n"
    "  foldt monitors\n"
    "  foldt monitors deep.c\n",
    .is_mixed = false,
};

bool print_monitors(const char *const *specs)
{
    for (const char *const *spec = *specs ? specs : foldt_builtin_monitors(); *spec; spec++) {
        foldt_error *error = NULL;
        g_autofree char *text = foldt_describe_monitor(*spec, !*specs, &error);
        if (!text)
            return !report(error);
        fputs(text, stdout);
    }
    return true;
}

static int command_monitors(char **argv)
{
    g_auto(GStrv) operands = NULL;
    bool printed = parse_options(argv, &usage, NULL, &operands) &&
                   print_monitors((const char *const *)operands);
    return printed ? 0 : FOLDT_STATUS_ERROR;
}

const struct command monitors_command = {"monitors", command_monitors,
                                         "list the built-in monitors, or describe one"};
