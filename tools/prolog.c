/* foldt prolog: runs a Prolog program and folds its trace, or opens a Prolog prompt. */
#include <errno.h>
#include <unistd.h>

#include "folding.h"

static const struct usage usage = {
    "[FILE.pl [ARG]...]",
    "Runs a program with SWI-Prolog, and folds its trace through the monitors. Without a file, it\n"
    "opens a Prolog prompt that has library(foldt).",
    "Examples:\n"
    "  foldt prolog -m count_ports -m call_graph queens.pl\n"
    "  foldt prolog -m determinism -g 'solve(8, X)' puzzle.pl\n"
    "  foldt prolog -m predicate_coverage -g run_tests test_parser.pl\n"
    "  foldt prolog -O --stack-limit=4g --load parser.pl app.pl\n"
    "  foldt prolog --library lists -o report.html -m profile app.pl input.txt\n\n"
    "The exit status is that of \"swipl -g GOAL -t halt FILE.pl\", or else as for \"foldt run\".\n",
    .is_mixed = false,
};

/* NULL after complaining. A build directory is laid out otherwise. */
static char *binding(const char *name)
{
    for (const char *const *place = LIST("prolog", "../tools/prolog"); *place; place++) {
        g_autofree char *directory = g_canonicalize_filename(*place, foldt_producer_directory());
        g_autofree char *path = g_build_filename(directory, name, NULL);
        if (g_file_test(path, G_FILE_TEST_EXISTS))
            return g_steal_pointer(&path);
    }
    complain("this foldt was built without SWI-Prolog; install the package swi-prolog-nox, and "
             "build it again with -Dprolog=enabled");
    return NULL;
}

static int open_prompt(const char *swipl)
{
    g_autofree char *library = binding("foldt.pl");
    if (!library)
        return FOLDT_STATUS_ERROR;
    execl(swipl, swipl, library, NULL);
    complain("cannot run %s: %s", swipl, g_strerror(errno));
    return FOLDT_STATUS_CANNOT_RUN;
}

struct own_settings {
    GStrv goals, libraries, files, options, paths;
    char *assume, *stack_limit;
    gboolean optimises, is_traditional, has_no_signals;
};

static void add_setting(GStrvBuilder *command, const char *key, const char *value)
{
    g_autofree char *setting = g_strconcat(key, "=", value, NULL);
    g_strv_builder_add(command, setting);
}

static void add_settings(GStrvBuilder *command, const char *key, GStrv values)
{
    for (; values && *values; values++)
        add_setting(command, key, *values);
}

static void add_each(GStrvBuilder *command, const char *option, GStrv values)
{
    for (; values && *values; values++)
        g_strv_builder_add_many(command, option, *values, NULL);
}

static void add_swipl_options(GStrvBuilder *command, const struct own_settings *own)
{
    if (own->stack_limit)
        add_setting(command, "--stack-limit", own->stack_limit);
    if (own->optimises)
        g_strv_builder_add(command, "-O");
    if (own->is_traditional)
        g_strv_builder_add(command, "--traditional");
    if (own->has_no_signals)
        g_strv_builder_add(command, "--no-signals");
    add_each(command, "-p", own->paths);
    if (own->options)
        g_strv_builder_addv(command, (const char **)own->options);
}

/* See tracer.pl. */
static GStrv command_line(const char *swipl, const char *tracer, const struct own_settings *own,
                          GStrv operands)
{
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_strv_builder_add(command, swipl);
    add_swipl_options(command, own);
    g_strv_builder_add_many(command, "-g", "foldt_tracer:start", NULL);
    add_each(command, "-g", own->goals);
    g_strv_builder_add_many(command, "-t", "halt", tracer, "--", "foldt", NULL);
    if (!own->goals)
        add_setting(command, "goal", "default");
    if (own->assume)
        add_setting(command, "assume", own->assume);
    add_settings(command, "library", own->libraries);
    add_settings(command, "load", own->files);
    g_strv_builder_add(command, "file");
    g_strv_builder_addv(command, (const char **)operands);
    return g_strv_builder_end(command);
}

/* Complains if not. The extension may be left out. */
static bool is_readable(const char *file)
{
    g_autofree char *completed = g_strconcat(file, ".pl", NULL);
    if (access(completed, R_OK) == 0 || access(file, R_OK) == 0)
        return true;
    complain("cannot read %s: %s", file, g_strerror(errno));
    return false;
}

static int run(const char *swipl, settings *given, const struct own_settings *own)
{
    int det = 0;
    if (!choose("assume", own->assume, LIST("det", "semidet", "multi", "nondet"), &det))
        return FOLDT_STATUS_ERROR;
    for (GStrv file = own->files; file && *file; file++) {
        if (!is_readable(*file))
            return FOLDT_STATUS_NOT_FOUND;
    }
    if (!is_readable(*given->operands))
        return FOLDT_STATUS_NOT_FOUND;
    g_autofree char *tracer = binding("tracer.pl");
    if (!tracer || !are_apart(given->outputs, (char *[]){*given->operands, NULL}) ||
        !are_apart((char *[]){(char *)given->recording.path, NULL},
                   (char *[]){*given->operands, NULL}) ||
        (own->files && (!are_apart(given->outputs, own->files) ||
                        !are_apart((char *[]){(char *)given->recording.path, NULL}, own->files))))
        return FOLDT_STATUS_ERROR;
    g_auto(GStrv) operands = given->operands;
    given->operands = command_line(swipl, tracer, own, operands);
    g_autoptr(foldt_query) query = settings_query(given);
    struct folding folding = {0};
    if (!query || !folding_init(&folding, given, query))
        return FOLDT_STATUS_ERROR;
    int status = fold_program(&folding, given);
    if (status == 2 && operands[1] && g_str_has_suffix(operands[1], ".pl"))
        complain("%s was only an argument of the program; to load it, name it with --load",
                 operands[1]);
    return status;
}

static int find_prolog_and_run(bool has_arguments, settings *given, const struct own_settings *own)
{
    const char *name = g_getenv("FOLDT_SWIPL") ? g_getenv("FOLDT_SWIPL") : "swipl";
    g_autofree char *swipl = g_find_program_in_path(name);
    if (!swipl) {
        complain("cannot find SWI-Prolog (%s); install the package swi-prolog-nox, or set "
                 "FOLDT_SWIPL",
                 name);
        return FOLDT_STATUS_NOT_FOUND;
    }
    if (has_arguments && !*given->operands)
        return complain("name the program to run, as in \"foldt prolog queens.pl\"");
    return has_arguments ? run(name, given, own) : open_prompt(swipl);
}

static int command_prolog(char **argv)
{
    g_auto(settings) given = {0};
    struct own_settings own = {0};
    const GOptionEntry entries[] = {
        {"goal", 'g', 0, G_OPTION_ARG_FILENAME_ARRAY, &own.goals,
         "Run this goal (default: main, unless the file runs it)", "GOAL"},
        {"library", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &own.libraries,
         "Trace these library modules too; system for the built-ins", "GLOB"},
        {"assume", 0, 0, G_OPTION_ARG_FILENAME, &own.assume,
         "For undeclared predicates: det, semidet, multi or nondet (default)", "DET"},
        {"load", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &own.files, "Load this file first", "FILE"},
        {"stack-limit", 0, 0, G_OPTION_ARG_FILENAME, &own.stack_limit, "As for swipl", "SIZE"},
        {"optimise", 'O', 0, G_OPTION_ARG_NONE, &own.optimises, "As swipl -O", NULL},
        {"path", 'p', 0, G_OPTION_ARG_FILENAME_ARRAY, &own.paths, "As swipl -p", "ALIAS=DIR"},
        {"traditional", 0, 0, G_OPTION_ARG_NONE, &own.is_traditional, "As for swipl", NULL},
        {"no-signals", 0, 0, G_OPTION_ARG_NONE, &own.has_no_signals, "As for swipl", NULL},
        {"swipl", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &own.options,
         "Pass any other word to swipl, as in --swipl=--no-packs", "WORD"},
        {0},
    };
    int status = settings_parse(argv, &usage, PROLOG, entries, &given)
                     ? find_prolog_and_run(argv[1], &given, &own)
                     : FOLDT_STATUS_ERROR;
    g_strfreev(own.goals);
    g_strfreev(own.libraries);
    g_strfreev(own.files);
    g_strfreev(own.options);
    g_strfreev(own.paths);
    g_free(own.stack_limit);
    g_free(own.assume);
    return status;
}

const struct command prolog_command = {"prolog", command_prolog,
                                       "fold the trace of a Prolog program, or query from Prolog"};
