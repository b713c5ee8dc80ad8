/* The options of the subcommands that fold. */
#include "settings.h"

#include <string.h>

#include "signals.h"

void settings_clear(settings *given)
{
    GStrv lists[] = {given->monitors, given->outputs, given->only,    given->skip,
                     given->with,     given->sync_at, given->operands};
    char *texts[] = {
        given->format,      given->every,          given->on_fail, given->on_full, given->ring_size,
        given->spill_limit, given->spill,          given->last,    given->rotate,  given->keep,
        given->stall_limit, given->monitor_memory, given->metrics};
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        g_strfreev(lists[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
}

bool choose(const char *option, const char *value, const char *const *choices, int *index)
{
    for (int i = 0; value && choices[i]; i++) {
        if (strcmp(value, choices[i]) == 0) {
            *index = i;
            return true;
        }
    }
    g_autofree char *list = g_strjoinv(", ", (GStrv)choices);
    return !value || !complain("--%s cannot be \"%s\"; it can be %s", option, value, list);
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

/* Leaves *bytes alone if there is no text. */
static bool take_size(const char *option, const char *text, uint64_t *bytes)
{
    *bytes = text ? (uint64_t)quantity(text, sizes) : *bytes;
    return !text || *bytes ||
           !complain("--%s takes a size such as 256K or 4M; not \"%s\"", option, text);
}

bool take_time(const char *option, const char *text, double *seconds)
{
    if (text)
        *seconds = quantity(text, times) + quantity(text, (const struct unit[]){{"", 1}, {0}});
    return !text || *seconds > 0 ||
           !complain("--%s takes a time such as 500ms, 10s or 2m; not \"%s\"", option, text);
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
    static char *fallback[] = {"calls", NULL};
    foldt_error *error = NULL;
    for (GStrv spec = given->monitors && *given->monitors ? given->monitors : fallback; *spec;
         spec++) {
        if (!signals_add_monitor(query, *spec, &error))
            return !report(error);
    }
    return true;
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
    uint64_t memory = 0;
    if (!take_size("monitor-memory", given->monitor_memory, &memory))
        return NULL;
    foldt_query_limit_memory(query, memory);
    if (given->stats || given->metrics)
        foldt_query_show_stats(query);
    foldt_catch_faults();
    bool made = set_limit(query, given->every) && settings_add_monitors(given, query) &&
                settings_add_outputs(given, query);
    return made ? g_steal_pointer(&query) : NULL;
}

bool settings_options(const settings *given, struct foldt_options *options)
{
    enum { BLOCK, DROP, SPILL };
    int on_full = BLOCK;
    double stall_limit = 0;
    uint64_t ring_bytes = 0, spill_limit = SPILL_LIMIT;
    if (!take_size("ring-size", given->ring_size, &ring_bytes) ||
        !take_size("spill-limit", given->spill_limit, &spill_limit) ||
        !choose("on-full", given->on_full, LIST("block", "drop", "spill"), &on_full) ||
        (g_strcmp0(given->stall_limit, "none") != 0 &&
         !take_time("stall-limit", given->stall_limit, &stall_limit)))
        return false;
    *options = (struct foldt_options){
        .size = sizeof *options,
        .only = (const char *const *)given->only,
        .skip = (const char *const *)given->skip,
        .ring_bytes = ring_bytes,
        .adopt_orphans = true,
        .overflow_bytes = on_full == SPILL ? spill_limit : 0,
        .skip_damaged = given->skip_damaged,
        .allow_missing = given->allow_missing,
        .sync_at = (const char *const *)given->sync_at,
        .stall_limit = stall_limit,
        .lockstep = given->lockstep,
        .calls_only = given->calls_only,
        .drop = on_full == DROP,
    };
    return on_full == SPILL || !given->spill_limit ||
           !complain("--spill-limit needs --on-full=spill");
}

bool settings_recording(const settings *given, struct foldt_recording *recording)
{
    *recording = (struct foldt_recording){
        .size = sizeof *recording,
        .path = given->spill,
        .attributes = (const char *const *)given->with,
        .rotate_bytes = given->rotate ? (uint64_t)quantity(given->rotate, sizes) : 0,
        .rotate_seconds = given->rotate ? quantity(given->rotate, times) : 0,
    };
    if (!given->spill)
        return !(given->with || given->last || given->rotate || given->keep) ||
               !complain("--with, --last, --rotate and --keep need --spill TRACE");
    if (given->rotate && !recording->rotate_bytes && recording->rotate_seconds == 0)
        return !complain("--rotate takes a size such as 100M, or a time such as 10m; not \"%s\"",
                         given->rotate);
    if (given->keep &&
        !g_ascii_string_to_unsigned(given->keep, 10, 1, UINT32_MAX, &recording->keep_files, NULL))
        return !complain("--keep takes a number of files; not \"%s\"", given->keep);
    char *trace[] = {given->spill, NULL};
    if (given->outputs && g_strv_contains((const char *const *)given->outputs, given->spill))
        return !complain("%s cannot be both the trace and an output", given->spill);
    return take_size("last", given->last, &recording->last_bytes) &&
           are_apart(trace, given->operands) && are_apart(trace, given->outputs);
}
