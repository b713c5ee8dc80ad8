/* Finds a variable by name. A name is wrong only if no event at all has had it. */
#include "fold/variables.h"

#include <string.h>

#include "base/text.h"

#define NAME_LIMIT 32    /* for requests, and for each one's `others` */
#define MISSES_NOTED 100 /* of each name */

struct request {
    char *name;
    bool is_settled; /* it has been found, or warned of */
    unsigned misses;
    GPtrArray *others; /* the names that were there instead */
};

static void request_free(void *data)
{
    struct request *request = data;
    g_free(request->name);
    g_ptr_array_unref(request->others);
    g_free(request);
}

/* NULL if there are too many. */
static struct request *request_for(struct monitor *monitor, const char *name)
{
    if (!monitor->variables)
        monitor->variables = g_ptr_array_new_with_free_func(request_free);
    GPtrArray *all = monitor->variables;
    for (unsigned i = 0; i < all->len; i++) {
        struct request *known = all->pdata[i];
        if (strcmp(known->name, name) == 0)
            return known;
    }
    if (all->len == NAME_LIMIT)
        return NULL;
    struct request *request = g_new(struct request, 1);
    *request = (struct request){g_strdup(name), .others = g_ptr_array_new_with_free_func(g_free)};
    g_ptr_array_add(all, request);
    return request;
}

static void note_other(struct request *request, const char *name)
{
    if (request->others->len < NAME_LIMIT &&
        !g_ptr_array_find_with_equal_func(request->others, name, g_str_equal, NULL))
        g_ptr_array_add(request->others, g_strdup(name));
}

const foldt_term *foldt_variable_named(foldt_variables variables, const char *name)
{
    static const foldt_term unbound = {.text = ""};
    size_t found = 0;
    while (found < variables.count && strcmp(variables.at[found].name, name) != 0)
        found++;
    struct request *request =
        current_instance() ? request_for(current_instance()->monitor, name) : NULL;
    if (request && found < variables.count)
        request->is_settled = true;
    if (request && !request->is_settled && variables.count && request->misses < MISSES_NOTED) {
        request->misses++;
        for (size_t i = 0; i < variables.count; i++)
            note_other(request, variables.at[i].name);
    }
    return found < variables.count ? &variables.at[found].value : &unbound;
}

/* Whether the name has the word's letters in order, as "size" has those of "sz". */
static bool is_short_for(const char *word, const char *name)
{
    for (; *name; name++)
        word += *word == *name;
    return !*word;
}

static char *explain(const struct monitor *monitor, const struct request *request)
{
    if (strcmp(request->name, "return") == 0)
        return g_strdup(monitor->ports >> FOLDT_EXIT & 1
                            ? "only the exit of a function that returns a value has it"
                            : "only an exit has a result, so add FOLDT_EXIT to its .ports");
    if (request->others->len == 0)
        return g_strdup("those that it looked at had none");
    g_autofree const char **names = g_new0(const char *, request->others->len + 1);
    memcpy(names, request->others->pdata, request->others->len * sizeof *names);
    const char *nearest = text_nearest(request->name, names);
    for (size_t i = request->others->len; i-- > 0;)
        nearest = is_short_for(request->name, names[i]) ? names[i] : nearest;
    g_autofree char *list = g_strjoinv(", ", (GStrv)names);
    return nearest && names[1] ? g_strdup_printf("they had %s; did you mean %s?", list, nearest)
                               : g_strdup_printf("they had %s", list);
}

void variables_check(struct monitor *monitor, GPtrArray *warnings)
{
    for (unsigned i = 0; monitor->variables && i < monitor->variables->len; i++) {
        struct request *request = monitor->variables->pdata[i];
        if (request->is_settled)
            continue;
        request->is_settled = true;
        g_autofree char *cause = explain(monitor, request), *printable = text_printable(cause);
        warn(warnings, "%s reads the variable \"%s\", which no event had: %s", monitor->spec.name,
             request->name, printable);
    }
}

void variables_merge(struct monitor *monitor, const struct monitor *part)
{
    for (unsigned i = 0; part->variables && i < part->variables->len; i++) {
        const struct request *other = part->variables->pdata[i];
        struct request *own = request_for(monitor, other->name);
        if (!own)
            continue;
        for (unsigned n = 0; n < other->others->len; n++)
            note_other(own, other->others->pdata[n]);
        own->is_settled |= other->is_settled;
    }
}
