/* foldt import: makes a trace of a tracer's text. */
#include "command.h"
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
    g_autofree char *trace = NULL, *dialect = NULL;
    g_auto(GStrv) texts = NULL;
    const GOptionEntry entries[] = {
        {"output", 'o', 0, G_OPTION_ARG_FILENAME, &trace, "The trace to write", "TRACE"},
        {"dialect", 0, 0, G_OPTION_ARG_FILENAME, &dialect,
         "mdb, gprolog or swipl (default: that of the first event)", "NAME"},
        {0},
    };
    if (!parse_options(argv, &usage, entries, &texts))
        return FOLDT_STATUS_ERROR;
    if (!trace || g_strv_length(texts) != 1)
        return complain("name the trace and one text, as in \"foldt import -o app.foldt log.txt\"");
    if (!are_apart((char *[]){trace, NULL}, texts))
        return FOLDT_STATUS_ERROR;
    signals_soften();
    foldt_error *error = NULL;
    return foldt_import(*texts, trace, dialect, &error) ? 0 : report(error);
}

const struct command import_command = {"import", command_import,
                                       "make a trace of a Prolog or Mercury tracer's text"};
