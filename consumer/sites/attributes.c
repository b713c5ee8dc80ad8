/* Sets of attributes. */
#include "sites/attributes.h"

#include <string.h>

#include "symbols/procedures.h"

#define END_OF_TABLE (attribute_table + ATTRIBUTE_COUNT)

void attribute_set_clear(struct attribute_set *wanted)
{
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++)
        g_strfreev(wanted->globs[i]);
    g_clear_pointer(&wanted->values, g_array_unref);
    *wanted = (struct attribute_set){0};
}

static const char *const *globs_of(const struct attribute_set *wanted, const struct attribute *row)
{
    return (const char *const *)wanted->globs[row - attribute_table];
}

static void widen(GStrv *list, bool was_wanted, const char *const *globs)
{
    g_auto(GStrv) old = g_steal_pointer(list);
    if (!globs || (was_wanted && !old))
        return;
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    if (old)
        g_strv_builder_addv(builder, (const char **)old);
    g_strv_builder_addv(builder, (const char **)globs);
    *list = g_strv_builder_end(builder);
}

void attribute_set_add(struct attribute_set *wanted, uint32_t attributes, uint32_t ports,
                       const char *const *globs)
{
    static const char *const none[] = {NULL};
    globs = ports == 1 << FOLDT_USER ? none : globs;
    EACH_ATTRIBUTE (row) {
        if (attributes & row->bit && row->has_globs)
            widen(&wanted->globs[row - attribute_table], wanted->attributes & row->bit, globs);
        wanted->value_ports |= attributes & row->bit && row->has_ports ? ports : 0;
    }
    wanted->attributes |= attributes & ALL_ATTRIBUTES;
}

static void value_clear(void *data)
{
    struct wanted_value *value = data;
    g_free(value->expression);
    g_free(value->glob);
    g_free(value->origin);
}

void attribute_set_add_value(struct attribute_set *wanted, struct wanted_value value)
{
    if (!wanted->values) {
        wanted->values = g_array_new(false, false, sizeof value);
        g_array_set_clear_func(wanted->values, value_clear);
    }
    value.expression = g_strdup(value.expression);
    value.glob = g_strdup(value.glob);
    value.origin = g_strdup(value.origin);
    g_array_append_val(wanted->values, value);
    wanted->named_ports |= value.ports;
}

bool value_is_wanted(const struct wanted_value *value, const foldt_procedure *proc)
{
    return (!value->if_parameter || procedure_has_parameter(proc, value->expression)) &&
           (!value->glob || procedure_matches(proc, FOLDT_LIST(value->glob)));
}

void attribute_set_join(struct attribute_set *wanted, const struct attribute_set *more)
{
    for (const struct attribute *row = attribute_table; row < END_OF_TABLE; row++)
        attribute_set_add(wanted, more->attributes & row->bit,
                          row->has_ports ? more->value_ports : 0, globs_of(more, row));
    EACH_WANTED_VALUE (value, more)
        attribute_set_add_value(wanted, *value);
}

bool attribute_set_add_named(struct attribute_set *wanted, const char *name, foldt_error **error)
{
    if (strcmp(name, "user") == 0) {
        attribute_set_add(wanted, ATTRIBUTES_WITH(is_of_user, bit), 1 << FOLDT_USER, NULL);
        return true;
    }
    g_auto(GStrv) parts = g_strsplit(name, "=", 2);
    bool has_glob = parts[0] && parts[1];
    uint32_t bits = g_strcmp0(parts[0], "all") == 0 ? ALL_ATTRIBUTES : 0;
    g_autoptr(GString) choices = g_string_new(NULL);
    for (const struct attribute *row = attribute_table; row < END_OF_TABLE; row++) {
        if (*row->name && g_strcmp0(parts[0], row->name) == 0 && (row->has_globs || !has_glob))
            bits = row->bit;
        if (*row->name)
            g_string_append_printf(choices, "%s%s, ", row->name, row->has_globs ? "[=GLOB]" : "");
    }
    if (!bits || (has_glob && !*parts[1]))
        return fail(error, "--with cannot be \"%s\"; it can be %suser, all", name, choices->str);
    attribute_set_add(wanted, bits, UINT32_MAX, has_glob ? (const char *const *)parts + 1 : NULL);
    return true;
}

/* A glob covers another if it matches the other's text. One with a '?' covers only itself. */
static bool covers(const char *const *globs, const char *glob)
{
    for (; globs && *globs; globs++) {
        if (strchr(*globs, '?') ? g_str_equal(*globs, glob) : g_pattern_match_simple(*globs, glob))
            return true;
    }
    return !globs;
}

/* The arguments cover their own names and elements, but no members. */
static bool has_value(const struct attribute_set *had, const struct wanted_value *needed)
{
    const char *glob = needed->glob ? needed->glob : "*";
    bool has_args =
        had->attributes & FOLDT_WANT_ARGS && !strpbrk(needed->expression, "*.>:") &&
        (needed->ports == 1 << FOLDT_USER || covers(globs_of(had, attribute_table), glob));
    uint32_t ports = has_args ? had->value_ports : 0;
    EACH_WANTED_VALUE (value, had) {
        if (!value->if_parameter && g_str_equal(value->expression, needed->expression) &&
            (!value->glob || covers(FOLDT_LIST(value->glob), glob)))
            ports |= value->ports;
    }
    return !(needed->ports & ~ports);
}

const char *attribute_set_lacking_value(const struct attribute_set *needed,
                                        const struct attribute_set *had)
{
    EACH_WANTED_VALUE (value, needed) {
        if (!value->if_parameter && !has_value(had, value))
            return value->expression;
    }
    return NULL;
}

char *attribute_set_lacking(const struct attribute_set *needed, const struct attribute_set *had)
{
    GString *options = g_string_new(NULL);
    for (const struct attribute *row = attribute_table; row < END_OF_TABLE; row++) {
        if (!(needed->attributes & row->bit) || !*row->name)
            continue;
        bool absent = !(had->attributes & row->bit) ||
                      (row->has_ports && needed->value_ports & ~had->value_ports);
        const char *const *glob = globs_of(needed, row);
        if (!glob && (absent || !covers(globs_of(had, row), "*")))
            g_string_append_printf(options, " --with %s", row->name);
        if (glob && !*glob && absent && !strstr(options->str, " --with user"))
            g_string_append(options, " --with user");
        for (; glob && *glob; glob++) {
            g_autofree char *quoted = g_shell_quote(*glob);
            if (absent || !covers(globs_of(had, row), *glob))
                g_string_append_printf(options, " --with %s=%s", row->name, quoted);
        }
    }
    if (options->len == 0 && needed->attributes & ~had->attributes)
        g_string_append(options, " --with all");
    bool lacks = options->len > 0;
    return g_string_free(g_string_erase(options, 0, lacks), !lacks);
}

char *attribute_set_names(const struct attribute_set *wanted)
{
    GString *names = g_string_new(NULL);
    for (const struct attribute *row = attribute_table; row < END_OF_TABLE; row++) {
        const char *const *glob = globs_of(wanted, row);
        if (wanted->attributes & row->bit && *row->name && !glob)
            g_string_append_printf(names, ", %s", row->name);
        if (glob && !*glob && !strstr(names->str, ", user"))
            g_string_append(names, ", user");
        for (; glob && *glob; glob++)
            g_string_append_printf(names, ", %s=%s", row->name, *glob);
    }
    EACH_WANTED_VALUE (value, wanted) {
        if (!value->if_parameter)
            g_string_append_printf(names, ", %s of %s", value->expression,
                                   value->glob ? value->glob : "all");
    }
    if (wanted->attributes & ATTRIBUTES_WITH(has_ports, bit) && wanted->value_ports != UINT32_MAX)
        g_string_append(names, " (at some ports)");
    return g_string_free(names->len ? g_string_erase(names, 0, 2) : g_string_append(names, "none"),
                         false);
}

bool attribute_is_wanted(const struct attribute_set *wanted, uint32_t attribute,
                         const foldt_procedure *proc)
{
    const char *const *globs = globs_of(wanted, &attribute_table[attribute_index(attribute)]);
    return wanted->attributes & attribute && (!globs || procedure_matches(proc, globs));
}
