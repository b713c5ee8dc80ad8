/* One table of options, which gives parsing and help. */
#include "settings.h"

#include <ringbuf/attributes.h>
#include <string.h>

#include "signals.h"

#define LIVE (RUN | ATTACH | PROLOG)
#define FOLDING (LIVE | REPLAY)
#define AT(field) offsetof(settings, field)

/* Each option is parsed as its type says, straight into its place in the settings. */
static const struct option {
    const char *name;
    char letter;
    unsigned commands;
    enum { FLAG, TEXT, TEXTS, SIZE, TIME, TIME_OR_NONE, COUNT } type;
    size_t offset;
    const char *value, *help;
} table[] = {
    {"goal", 'g', PROLOG, TEXTS, AT(prolog.goals), "GOAL",
     "Run this goal (default: main, unless the file runs it)"},
    {"library", 0, PROLOG, TEXTS, AT(prolog.libraries), "GLOB",
     "Trace these library modules too; system for the built-ins"},
    {"assume", 0, PROLOG, TEXT, AT(prolog.assume), "DET",
     "For undeclared predicates: det, semidet, multi or nondet (default)"},
    {"load", 0, PROLOG, TEXTS, AT(prolog.files), "FILE", "Load this file first"},
    {"stack-limit", 0, PROLOG, TEXT, AT(prolog.stack_limit), "SIZE", "As for swipl"},
    {"optimise", 'O', PROLOG, FLAG, AT(prolog.optimises), NULL, "As swipl -O"},
    {"path", 'p', PROLOG, TEXTS, AT(prolog.paths), "ALIAS=DIR", "As swipl -p"},
    {"traditional", 0, PROLOG, FLAG, AT(prolog.is_traditional), NULL, "As for swipl"},
    {"no-signals", 0, PROLOG, FLAG, AT(prolog.has_no_signals), NULL, "As for swipl"},
    {"swipl", 0, PROLOG, TEXTS, AT(prolog.options), "WORD",
     "Pass any other word to swipl, as in --swipl=--no-packs"},
    {"threshold", 0, DIFF, TEXT, AT(diff.threshold), "PERCENT",
     "Fail if a figure changes by more than this"},
    {"tolerance", 0, DIFF, TEXT, AT(diff.tolerance), "NUMBER",
     "Leave out changes of up to this much"},
    {"times", 0, DIFF, FLAG, AT(diff.with_times), NULL, "Compare times too"},
    {"for", 0, ATTACH, TIME, AT(attach_seconds), "TIME",
     "Detach after so many seconds, or after 5m, say"},
    {"monitor", 'm', FOLDING, TEXTS, AT(monitors), "MON",
     "Fold through this monitor (default: calls)"},
    {"monitor", 'm', MERGE, TEXTS, AT(monitors), "MON", "A monitor of your own that made them"},
    {"monitor", 'm', RECORD | SHELL, TEXTS, AT(monitors), "MON",
     "Also send what this monitor will need"},
    {"script", 'e', FOLDING, TEXTS, AT(scripts), "SCRIPT",
     "Fold through a script, such as 'call:f { @ = hist(size); }'"},
    {"script", 'e', RECORD | SHELL, TEXTS, AT(scripts), "SCRIPT",
     "Also send what this script will need"},
    {"script", 'e', MERGE, TEXTS, AT(scripts), "SCRIPT",
     "The script that made them, which may be left out"},
    {"output", 'o', FOLDING | DIFF | MERGE, TEXTS, AT(outputs), "FILE",
     "Write to a .txt, .json, .html, .svg or other file, or -"},
    {"output", 'o', RECORD, TEXT, AT(recording.path), "TRACE",
     "The trace; with -, the program's output goes to standard error"},
    {"output", 'o', IMPORT, TEXT, AT(recording.path), "TRACE", "The trace to write"},
    {"dialect", 0, IMPORT, TEXT, AT(dialect), "NAME",
     "mdb, gprolog or swipl (default: that of the first event)"},
    {"format", 0, INFO, TEXT, AT(format), "NAME", "text (default) or json"},
    {"format", 0, FOLDING | SHELL | DIFF | MERGE, TEXT, AT(format), "NAME",
     "Write in this format, whatever the extension"},
    {"every", 0, FOLDING, TEXT, AT(every), "N", "Give results every N events, or every 5s, say"},
    {"stats", 0, FOLDING, FLAG, AT(stats), NULL,
     "Show the stalls, and each monitor's time and memory"},
    {"monitor-memory", 0, FOLDING, SIZE, AT(monitor_memory), "SIZE",
     "Stop a monitor that needs more than this"},
    {"on-fail", 0, RUN | PROLOG, TEXT, AT(on_fail), "ACTION",
     "kill (default), suspend, abort, detach or restart"},
    {"on-fail", 0, ATTACH, TEXT, AT(on_fail), "ACTION",
     "detach (default), kill, suspend, abort or restart"},
    {"on-fail", 0, REPLAY, TEXT, AT(on_fail), "ACTION",
     "restart goes on after a refused event; any other stops"},
    {"jobs", 'j', REPLAY, COUNT, AT(options.jobs), "N",
     "Fold on so many cores, if every monitor can merge"},
    {"calls-only", 0, RUN, FLAG, AT(options.calls_only), NULL,
     "Leave out exits and stacks, which halves the cost"},
    {"patch", 'P', RUN | RECORD | ATTACH | SHELL, TEXTS, AT(options.patch), "GLOB[@FILE]",
     "Trace these functions of a program that was not rebuilt"},
    {"libcalls", 0, RUN | RECORD | ATTACH | SHELL, FLAG, AT(options.library_calls), NULL,
     "Trace the program's calls into shared libraries"},
    {"only", 0, FOLDING | RECORD | SHELL, TEXTS, AT(options.only), "GLOB",
     "Trace only the procedures that match"},
    {"skip", 0, FOLDING | RECORD | SHELL, TEXTS, AT(options.skip), "GLOB",
     "Leave out the procedures that match"},
    {"only-file", 0, FOLDING | RECORD | SHELL, TEXTS, AT(options.only_files), "GLOB",
     "Trace only the procedures of these source files or folders"},
    {"skip-file", 0, FOLDING | RECORD | SHELL, TEXTS, AT(options.skip_files), "GLOB",
     "Leave out the procedures of these source files or folders"},
    {"under", 0, FOLDING | SHELL, TEXTS, AT(options.under), "GLOB",
     "Fold only what happens during the calls of these procedures"},
    {"ring-size", 0, LIVE | RECORD | SHELL, SIZE, AT(options.ring_bytes), "SIZE",
     "Shared memory for each thread, 64K to 16M"},
    {"on-full", 0, LIVE, TEXT, AT(on_full), "ACTION",
     "If the monitors lag: block (default), drop or spill"},
    {"spill-limit", 0, LIVE, SIZE, AT(spill_limit), "SIZE",
     "How much may wait on disk under spill (default: 1G)"},
    {"stall-limit", 0, LIVE, TIME_OR_NONE, AT(options.stall_limit), "TIME",
     "Let the program go once it has waited 100ms, say; or none"},
    {"duty", 0, RUN | ATTACH, TEXT, AT(duty), "TIME/PERIOD",
     "Trace only for so long in each period, as in 1s/60s"},
    {"lockstep", 0, LIVE, FLAG, AT(options.lockstep), NULL,
     "Wait for the monitors after every event"},
    {"sync-at", 0, LIVE, TEXTS, AT(options.sync_at), "GLOB",
     "Enter these functions only when all is accepted"},
    {"metrics", 0, LIVE, TEXT, AT(metrics), "[HOST:]PORT",
     "Serve the results so far to Prometheus"},
    {"live", 0, LIVE, FLAG, AT(live), NULL, "Show the results so far on the terminal, like top"},
    {"spill", 0, LIVE, TEXT, AT(recording.path), "TRACE", "Also record the events"},
    {"with", 0, LIVE | RECORD, TEXTS, AT(recording.attributes), "WHAT[=GLOB]", NULL},
    {"last", 0, LIVE | RECORD, SIZE, AT(recording.last_bytes), "SIZE",
     "Keep only the newest events, until the end or SIGUSR1"},
    {"rotate", 0, LIVE | RECORD, TEXT, AT(rotate), "SIZE|TIME",
     "Start a new numbered file every 100M, or every 10m, say"},
    {"keep", 0, LIVE | RECORD, COUNT, AT(recording.keep_files), "N",
     "Keep only the newest N of those files"},
    {"skip-damaged", 0, REPLAY | SHELL, FLAG, AT(options.skip_damaged), NULL,
     "Go on past a damaged block, with a gap"},
    {"allow-missing", 0, REPLAY | SHELL, FLAG, AT(options.allow_missing), NULL,
     "Fold even if the trace lacks attributes that a monitor reads"},
    {"lean", 0, SHELL, FLAG, AT(lean), NULL,
     "Send no values and no call sites, which is much faster"},
    {"input", 0, SHELL, TEXT, AT(options.input), "FILE",
     "The program's standard input (default: none)"},
};

#define EACH_OPTION(row) \
    for (const struct option *row = table; row < table + G_N_ELEMENTS(table); row++)

void settings_clear(settings *given)
{
    g_strfreev(given->operands);
    foldt_query_free((foldt_query *)given->options.later_query);
    EACH_OPTION (row) {
        if (row->type == TEXT)
            g_clear_pointer(&G_STRUCT_MEMBER(char *, given, row->offset), g_free);
        if (row->type == TEXTS)
            g_clear_pointer(&G_STRUCT_MEMBER(GStrv, given, row->offset), g_strfreev);
    }
}

struct unit {
    const char *suffix;
    double factor;
};

static const struct unit times[] = {{"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}, {0}};
static const struct unit sizes[] = {{"", 1},       {"K", 0x1p10}, {"k", 0x1p10},
                                    {"M", 0x1p20}, {"G", 0x1p30}, {0}};

#define SPILL_LIMIT (1 << 30)

/* A positive number with one of the units; zero if the text is not that. */
static double quantity(const char *text, const struct unit *units)
{
    char *suffix = NULL;
    double number = g_ascii_isdigit(*text) ? g_ascii_strtod(text, &suffix) : 0;
    for (; suffix && number > 0 && units->suffix; units++) {
        if (strcmp(suffix, units->suffix) == 0 && number * units->factor < 1e15)
            return number * units->factor;
    }
    return 0;
}

/* Converts an option whose text GLib has only copied. */
static bool take_number(const struct option *row, const char *text, void *place)
{
    if (row->type == SIZE)
        return (*(uint64_t *)place = (uint64_t)quantity(text, sizes)) ||
               !complain("--%s takes a size such as 256K or 4M; not \"%s\"", row->name, text);
    unsigned limit = row->offset == AT(options.jobs) ? FOLDT_JOB_LIMIT : UINT32_MAX;
    if (row->type == COUNT)
        return g_ascii_string_to_unsigned(text, 10, 1, limit, place, NULL) ||
               !complain("--%s takes a number from 1 to %u; not \"%s\"", row->name, limit, text);
    *(double *)place = quantity(text, times) + quantity(text, (const struct unit[]){{"", 1}, {0}});
    return *(double *)place > 0 || (row->type == TIME_OR_NONE && strcmp(text, "none") == 0) ||
           !complain("--%s takes a time such as 500ms, 10s or 2m; not \"%s\"", row->name, text);
}

static bool take_on_full(settings *given)
{
    enum { BLOCK, DROP, SPILL };
    int on_full = BLOCK;
    if (!choose("on-full", given->on_full, LIST("block", "drop", "spill"), &on_full))
        return false;
    given->options.drop = on_full == DROP;
    given->options.overflow_bytes = on_full == SPILL ? given->spill_limit ?: SPILL_LIMIT : 0;
    return on_full == SPILL || !given->spill_limit ||
           !complain("--spill-limit needs --on-full=spill");
}

static bool take_duty(settings *given)
{
    g_auto(GStrv) parts = g_strsplit(given->duty ? given->duty : "", "/", 2);
    if (g_strv_length(parts) == 2) {
        given->options.duty_window = quantity(parts[0], times);
        given->options.duty_period = quantity(parts[1], times);
    }
    return !given->duty || (given->options.duty_window > 0 && given->options.duty_period > 0) ||
           !complain("--duty takes two times, such as 1s/60s or 100ms/5m; not \"%s\"", given->duty);
}

/* Values are parsed as file names, because GLib then leaves their bytes alone in any locale. */
bool settings_parse(char **argv, const struct usage *usage, unsigned command, settings *given)
{
    g_autoptr(GString) with = g_string_new(NULL);
    EACH_ATTRIBUTE (attribute)
        g_string_append_printf(with, "%s%s", attribute->name, *attribute->name ? ", " : "");
    g_string_append(with, "user or all");
    g_autoptr(GArray) entries = g_array_new(true, false, sizeof(GOptionEntry));
    union {
        gboolean is_set;
        char *text;
    } raw[G_N_ELEMENTS(table)] = {0};
    EACH_OPTION (row) {
        GOptionEntry entry = {row->name,
                              row->letter,
                              0,
                              row->type == FLAG    ? G_OPTION_ARG_NONE
                              : row->type == TEXTS ? G_OPTION_ARG_FILENAME_ARRAY
                                                   : G_OPTION_ARG_FILENAME,
                              row->type == TEXT || row->type == TEXTS ? (char *)given + row->offset
                                                                      : (void *)&raw[row - table],
                              row->help ? row->help : with->str,
                              row->value};
        if (row->commands & command)
            g_array_append_val(entries, entry);
    }
    bool is_valid =
        parse_options(argv, usage, (const GOptionEntry *)entries->data, &given->operands);
    EACH_OPTION (row) {
        g_autofree char *text = row->type == FLAG ? NULL : raw[row - table].text;
        if (row->type == FLAG)
            G_STRUCT_MEMBER(bool, given, row->offset) = raw[row - table].is_set;
        is_valid = is_valid && (!text || take_number(row, text, (char *)given + row->offset));
    }
    given->options.size = sizeof given->options;
    given->options.adopt_orphans = true;
    if (!given->outputs && command & (REPLAY | DIFF | MERGE))
        given->outputs = g_strdupv((char *[]){"-", NULL});
    return is_valid && take_on_full(given) && take_duty(given);
}

static bool set_limit(foldt_query *query, const char *every)
{
    guint64 events = 0;
    double seconds = 0;
    if (every && !g_ascii_string_to_unsigned(every, 10, 1, UINT64_MAX, &events, NULL) &&
        (seconds = quantity(every, times)) == 0)
        return !complain("--every takes a number of events, or a time such as 5s; not \"%s\"",
                         every);
    foldt_query_limit(query, events, seconds);
    return true;
}

bool settings_add_monitors(const settings *given, foldt_query *query)
{
    foldt_error *error = NULL;
    bool has_scripts = given->scripts && *given->scripts;
    GStrv specs = given->monitors && *given->monitors
                      ? given->monitors
                      : (char *[]){has_scripts ? NULL : "calls", NULL};
    for (GStrv spec = specs; *spec; spec++) {
        if (!signals_add_monitor(query, *spec, &error))
            return !report(error);
    }
    for (GStrv script = given->scripts; script && *script; script++) {
        g_autofree char *spec = g_strconcat(FOLDT_SCRIPT, *script, NULL);
        if (!signals_add_monitor(query, spec, &error))
            return !report(error);
    }
    return true;
}

bool settings_prepare_for_later(settings *given)
{
    if (!given->monitors && !given->scripts)
        return true;
    foldt_query *query = foldt_query_new();
    given->options.later_query = query;
    return settings_add_monitors(given, query);
}

bool settings_add_outputs(const settings *given, foldt_query *query)
{
    foldt_error *error = NULL;
    for (GStrv path = given->outputs; path && *path; path++) {
        if (!foldt_query_add_output(query, *path, given->format, &error))
            return !report(error);
    }
    return given->outputs || foldt_query_add_output(query, NULL, given->format, &error) ||
           !report(error);
}

foldt_query *settings_query(const settings *given)
{
    g_autoptr(foldt_query) query = foldt_query_new();
    foldt_query_limit_memory(query, given->monitor_memory);
    if (given->stats || given->metrics)
        foldt_query_show_stats(query);
    foldt_catch_faults();
    bool made = set_limit(query, given->every) && settings_add_monitors(given, query) &&
                settings_add_outputs(given, query);
    return made ? g_steal_pointer(&query) : NULL;
}

bool settings_add_recording(settings *given)
{
    struct foldt_recording *recording = &given->recording;
    if (!recording->path)
        return !(recording->attributes || recording->last_bytes || given->rotate ||
                 recording->keep_files) ||
               !complain("--with, --last, --rotate and --keep need --spill TRACE");
    given->options.recording = recording;
    recording->size = sizeof *recording;
    recording->rotate_bytes = given->rotate ? (uint64_t)quantity(given->rotate, sizes) : 0;
    recording->rotate_seconds = given->rotate ? quantity(given->rotate, times) : 0;
    if (given->rotate && !recording->rotate_bytes && recording->rotate_seconds == 0)
        return !complain("--rotate takes a size such as 100M, or a time such as 10m; not \"%s\"",
                         given->rotate);
    char *trace[] = {(char *)recording->path, NULL};
    if (given->outputs && g_strv_contains((const char *const *)given->outputs, *trace))
        return !complain("%s cannot be both the trace and an output", *trace);
    return are_apart(trace, given->operands) && are_apart(trace, given->outputs);
}
