/* The options of the subcommands that fold. */
#include "settings.h"

#include <string.h>

void settings_clear(settings *given)
{
    GStrv lists[] = {given->monitors, given->outputs, given->only, given->skip, given->program};
    char *texts[] = {given->format, given->every, given->on_fail, given->on_full, given->ring_size};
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

static bool set_limit(foldt_query *query, const char *every)
{
    static const struct unit times[] = {{"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}, {0}};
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
        if (!foldt_query_add_monitor(query, *spec, &error))
            return !report(error);
    }
    return true;
}

static bool add_outputs(const settings *given, foldt_query *query)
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
    bool made = set_limit(query, given->every) && settings_add_monitors(given, query) &&
                add_outputs(given, query);
    return made ? g_steal_pointer(&query) : NULL;
}

bool settings_options(const settings *given, struct foldt_options *options)
{
    static const struct unit sizes[] = {
        {"", 1}, {"K", 1 << 10}, {"k", 1 << 10}, {"M", 1 << 20}, {0}};
    int on_full = 0;
    *options = (struct foldt_options){
        .size = sizeof *options,
        .only = (const char *const *)given->only,
        .skip = (const char *const *)given->skip,
        .ring_bytes = given->ring_size ? (size_t)quantity(given->ring_size, sizes) : 0,
        .adopt_orphans = true,
    };
    if (given->ring_size && !options->ring_bytes)
        return !complain("--ring-size takes a size such as 256K or 4M; not \"%s\"",
                         given->ring_size);
    return choose("on-full", given->on_full, (const char *[]){"block", NULL}, &on_full);
}
