/* foldt run: runs a program and folds its trace. */
#include "folding.h"

static const struct usage usage = {
    "-- PROGRAM [ARG]...",
    "Runs a program built with \"foldt cc\", and folds its trace through the monitors.\n"
    "MON is a built-in (see \"foldt monitors\"), a .c file or a .so file, with optional\n"
    ":key=value,... after it; or a script's .ft file.",
    "Examples:\n"
    "  foldt run -- ./app input.txt\n"
    "  foldt run -e 'exit:fetch /retval < 0/ { @[stack] = count(); }' -- ./app\n"
    "  foldt run -m calls -m max_depth -o result.json -- ./app\n"
    "  foldt run -m call_graph --skip 'log_*' -o graph.svg -- ./app\n"
    "  foldt run -m my_rule.c --on-fail=suspend -- ./server\n"
    "  foldt run -m my_rule.c --spill crash.foldt --last 16M -- ./server\n"
    "  foldt run --every 5s -- ./server\n\n"
    "The exit status is the program's, or 123 if a collect failed or a result falls short, 125\n"
    "for an error of foldt's, 126 or 127 if the program cannot be run, and 128+n after signal n.\n",
    .is_mixed = false,
};

static int command_run(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, RUN, &given))
        return FOLDT_STATUS_ERROR;
    if (!*given.operands)
        return complain("name the program to run, as in \"foldt run -- ./app\"");
    return fold_program(&given, 0, true);
}

const struct command run_command = {"run", command_run,
                                    "run a program and fold its trace through monitors"};
