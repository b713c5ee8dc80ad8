/* foldt import: makes a trace of a tracer's text. */
#include "settings.h"
#include "signals.h"

static const struct usage usage = {
    "-o TRACE TEXT",
    "Makes a trace of what Mercury's mdb, GNU Prolog's tracer or SWI-Prolog's has printed.\n"
    "Prompts and the program's output may be in between. Either file may be -.",
    "Example:\n"
    "  swipl -g 'leash(-all),trace,main' -t halt app.pl 2>&1 | foldt import -o app.foldt -\n",
    .is_mixed = true,
};

static int command_import(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, IMPORT, &given))
        return FOLDT_STATUS_ERROR;
    char *trace = (char *)given.recording.path;
    if (!trace || g_strv_length(given.operands) != 1)
        return complain("name the trace and one text, as in \"foldt import -o app.foldt log.txt\"");
    if (!are_apart((char *[]){trace, NULL}, given.operands))
        return FOLDT_STATUS_ERROR;
    signals_catch_minor();
    foldt_error *error = NULL;
    return foldt_import(*given.operands, trace, given.dialect, &error) ? 0 : report(error);
}

const struct command import_command = {"import", command_import,
                                       "make a trace of a Prolog or Mercury tracer's text"};
