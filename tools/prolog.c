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
    GStrv goals, libraries;
    char *assume;
};

static void add_setting(GStrvBuilder *command, const char *key, const char *value)
{
    g_autofree char *setting = g_strconcat(key, "=", value, NULL);
    g_strv_builder_add(command, setting);
}

/* See tracer.pl. */
static GStrv command_line(const char *swipl, const char *tracer, const struct own_settings *own,
                          GStrv operands)
{
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_strv_builder_add_many(command, swipl, "-g", "foldt_tracer:start", NULL);
    for (const char *const *goal = own->goals ? (const char *const *)own->goals : LIST("main");
         *goal; goal++)
        g_strv_builder_add_many(command, "-g", *goal, NULL);
    g_strv_builder_add_many(command, "-t", "halt", tracer, "--", "foldt", NULL);
    if (!own->goals)
        add_setting(command, "goal", "default");
    if (own->assume)
        add_setting(command, "assume", own->assume);
    for (GStrv glob = own->libraries; glob && *glob; glob++)
        add_setting(command, "library", *glob);
    g_strv_builder_add(command, "file");
    g_strv_builder_addv(command, (const char **)operands);
    return g_strv_builder_end(command);
}

static int run(const char *swipl, settings *given, const struct own_settings *own)
{
    int det = 0;
    if (!choose("assume", own->assume, LIST("det", "semidet", "multi", "nondet"), &det))
        return FOLDT_STATUS_ERROR;
    g_autofree char *completed = g_strconcat(*given->operands, ".pl", NULL);
    if (access(completed, R_OK) != 0 && access(*given->operands, R_OK) != 0) {
        complain("cannot read %s: %s", *given->operands, g_strerror(errno));
        return FOLDT_STATUS_NOT_FOUND;
    }
    g_autofree char *tracer = binding("tracer.pl");
    if (!tracer || !are_apart(given->outputs, (char *[]){*given->operands, NULL}) ||
        !are_apart((char *[]){given->spill, NULL}, (char *[]){*given->operands, NULL}))
        return FOLDT_STATUS_ERROR;
    g_auto(GStrv) operands = given->operands;
    given->operands = command_line(swipl, tracer, own, operands);
    g_autoptr(foldt_query) query = settings_query(given);
    struct folding folding = {0};
    return query && folding_init(&folding, given, query) ? fold_program(&folding, given)
                                                         : FOLDT_STATUS_ERROR;
}

static int find_prolog_and_run(int argc, settings *given, const struct own_settings *own)
{
    const char *name = g_getenv("FOLDT_SWIPL") ? g_getenv("FOLDT_SWIPL") : "swipl";
    g_autofree char *swipl = g_find_program_in_path(name);
    if (!swipl) {
        complain("cannot find SWI-Prolog (%s); install the package swi-prolog-nox, or set "
                 "FOLDT_SWIPL",
                 name);
        return FOLDT_STATUS_NOT_FOUND;
    }
    if (argc > 1 && !*given->operands)
        return complain("name the program to run, as in \"foldt prolog queens.pl\"");
    return argc > 1 ? run(name, given, own) : open_prompt(swipl);
}

int command_prolog(int argc, char **argv)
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
        SETTINGS_QUERY_ENTRIES(&given),
        SETTINGS_ON_FAIL_ENTRY(&given),
        SETTINGS_LIVE_ENTRIES(&given),
        {0},
    };
    int status = parse_options(argv, &usage, entries, &given.operands)
                     ? find_prolog_and_run(argc, &given, &own)
                     : FOLDT_STATUS_ERROR;
    g_strfreev(own.goals);
    g_strfreev(own.libraries);
    g_free(own.assume);
    return status;
}
