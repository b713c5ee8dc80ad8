/* foldt record: runs a program and writes its trace to a file. */
#include "folding.h"

static const struct usage usage = {
    "-o TRACE -- PROGRAM [ARG]...",
    "Runs a program built with \"foldt cc\", and writes its trace to one file, which\n"
    "\"foldt replay\" can fold on any machine.",
    "Examples:\n"
    "  foldt record -o app.foldt -- ./app input.txt\n"
    "  foldt record -o app.foldt --with 'args=parse_*' -- ./app\n"
    "  foldt record -o app.foldt -e 'call:handle { @[req->method] = count(); }' -- ./app\n"
    "  foldt record -o crash.foldt --last 64M -- ./server\n"
    "  foldt record -o day.foldt --rotate 1h --keep 24 -- ./server\n"
    "  foldt record -o - -- ./app | ssh host foldt replay -\n",
    .is_mixed = false,
};

static int command_record(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, RECORD, &given))
        return FOLDT_STATUS_ERROR;
    if (!given.recording.path || !*given.operands)
        return complain(
            "name the trace and the program, as in \"foldt record -o app.foldt -- ./app\"");
    return settings_prepare_for_later(&given) ? fold_program(&given, 0, false) : FOLDT_STATUS_ERROR;
}

const struct command record_command = {"record", command_record,
                                       "run a program and write its trace to a file"};
