/* foldt monitors: lists the built-in monitors, or describes one. */
#include <stdio.h>

#include "command.h"

static const struct usage usage = {
    "[MON]...",
    "Lists the built-in monitors. Given names or files, describes those and their options.",
    "Examples:\n"
    "  foldt monitors\n"
    "  foldt monitors deep.c\n",
};

int command_monitors(int argc, char **argv)
{
    (void)argc;
    g_auto(GStrv) operands = NULL;
    if (!parse_options(argv, &usage, NULL, &operands))
        return FOLDT_STATUS_ERROR;
    const char *const *names = *operands ? (const char *const *)operands : foldt_builtin_monitors();
    for (; *names; names++) {
        foldt_error *error = NULL;
        g_autofree char *text = foldt_describe_monitor(*names, !*operands, &error);
        if (!text)
            return report(error);
        fputs(text, stdout);
    }
    return 0;
}
