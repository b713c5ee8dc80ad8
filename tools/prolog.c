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

/* The path of a Prolog file of foldt's, installed or in a build tree; NULL after complaining. */
static char *own_file(const char *name)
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
    g_autofree char *library = own_file("foldt.pl");
    if (!library)
        return FOLDT_STATUS_ERROR;
    execl(swipl, swipl, library, NULL);
    complain("cannot run %s: %s", swipl, g_strerror(errno));
    return FOLDT_STATUS_CANNOT_RUN;
}

static void add_setting(GStrvBuilder *command, const char *key, const char *value)
{
    g_autofree char *setting = value ? g_strconcat(key, "=", value, NULL) : NULL;
    if (setting)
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

/* See tracer.pl. */
static GStrv command_line(const char *swipl, const char *tracer, const settings *given)
{
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_strv_builder_add(command, swipl);
    add_setting(command, "--stack-limit", given->prolog.stack_limit);
    if (given->prolog.optimises)
        g_strv_builder_add(command, "-O");
    if (given->prolog.is_traditional)
        g_strv_builder_add(command, "--traditional");
    if (given->prolog.has_no_signals)
        g_strv_builder_add(command, "--no-signals");
    add_each(command, "-p", given->prolog.paths);
    if (given->prolog.options)
        g_strv_builder_addv(command, (const char **)given->prolog.options);
    g_strv_builder_add_many(command, "-g", "foldt_tracer:start", NULL);
    add_each(command, "-g", given->prolog.goals);
    g_strv_builder_add_many(command, "-t", "halt", tracer, "--", "foldt", NULL);
    add_setting(command, "goal", given->prolog.goals ? NULL : "default");
    add_setting(command, "assume", given->prolog.assume);
    add_settings(command, "library", given->prolog.libraries);
    add_settings(command, "load", given->prolog.files);
    g_strv_builder_add(command, "file");
    g_strv_builder_addv(command, (const char **)given->operands);
    return g_strv_builder_end(command);
}

/* Complains if not. The extension may be left out. */
static bool is_readable(const char *file)
{
    g_autofree char *completed = g_strconcat(file, ".pl", NULL);
    return access(completed, R_OK) == 0 || access(file, R_OK) == 0 ||
           !complain("cannot read %s: %s", file, g_strerror(errno));
}

static int run(const char *swipl, settings *given)
{
    if (!choose("assume", given->prolog.assume, LIST("det", "semidet", "multi", "nondet"),
                &(int){0}))
        return FOLDT_STATUS_ERROR;
    for (GStrv file = given->prolog.files; file && *file; file++) {
        if (!is_readable(*file))
            return FOLDT_STATUS_NOT_FOUND;
    }
    if (!is_readable(*given->operands))
        return FOLDT_STATUS_NOT_FOUND;
    g_autofree char *tracer = own_file("tracer.pl");
    char *program[] = {*given->operands, NULL}, *trace[] = {(char *)given->recording.path, NULL};
    if (!tracer || !are_apart(given->outputs, program) || !are_apart(trace, program) ||
        !are_apart(given->outputs, given->prolog.files) || !are_apart(trace, given->prolog.files))
        return FOLDT_STATUS_ERROR;
    g_auto(GStrv) operands = given->operands;
    given->operands = command_line(swipl, tracer, given);
    int status = fold_program(given, 0, true);
    if (status == 2 && operands[1] && g_str_has_suffix(operands[1], ".pl"))
        complain("%s was only an argument of the program; to load it, name it with --load",
                 operands[1]);
    return status;
}

static int command_prolog(char **argv)
{
    g_auto(settings) given = {0};
    if (!settings_parse(argv, &usage, PROLOG, &given))
        return FOLDT_STATUS_ERROR;
    const char *name = g_getenv("FOLDT_SWIPL") ? g_getenv("FOLDT_SWIPL") : "swipl";
    g_autofree char *swipl = g_find_program_in_path(name);
    if (!swipl) {
        complain("cannot find SWI-Prolog (%s); install the package swi-prolog-nox, or set "
                 "FOLDT_SWIPL",
                 name);
        return FOLDT_STATUS_NOT_FOUND;
    }
    if (argv[1] && !*given.operands)
        return complain("name the program to run, as in \"foldt prolog queens.pl\"");
    return argv[1] ? run(name, &given) : open_prompt(swipl);
}

const struct command prolog_command = {"prolog", command_prolog,
                                       "fold the trace of a Prolog program, or query from Prolog"};
