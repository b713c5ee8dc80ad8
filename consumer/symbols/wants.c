/* Which of the costly attributes are read, sent or recorded. */
#include "symbols/wants.h"

#include <string.h>

#include "symbols/procedures.h"

#define VALUES (FOLDT_WANT_ARGS | FOLDT_WANT_LOCAL_VARS)

#define WITH_GLOBS (FOLDT_WANT_ARGS | FOLDT_WANT_CALL_SITES | FOLDT_WANT_TIME)

static const struct kind {
    const char *name;
    uint32_t attributes;
} kinds[] = {
    {"args", FOLDT_WANT_ARGS},         {"call-sites", FOLDT_WANT_CALL_SITES},
    {"locals", FOLDT_WANT_LOCAL_VARS}, {"time", FOLDT_WANT_TIME},
    {"samples", FOLDT_WANT_SAMPLES},   {"all", WANT_ALL},
};

void wants_clear(struct wants *wants)
{
    g_strfreev(wants->args_of);
    g_strfreev(wants->call_sites_of);
    g_strfreev(wants->time_of);
    *wants = (struct wants){0};
}

static const char *const *globs_of(const struct wants *wants, uint32_t attribute)
{
    return (const char *const *)(attribute == FOLDT_WANT_ARGS         ? wants->args_of
                                 : attribute == FOLDT_WANT_CALL_SITES ? wants->call_sites_of
                                 : attribute == FOLDT_WANT_TIME       ? wants->time_of
                                                                      : NULL);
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

void wants_add(struct wants *wants, uint32_t attributes, uint32_t ports, const char *const *globs)
{
    static const char *const none[] = {NULL};
    globs = ports == 1 << FOLDT_USER ? none : globs;
    if (attributes & FOLDT_WANT_TIME)
        widen(&wants->time_of, wants->attributes & FOLDT_WANT_TIME, globs);
    if (attributes & FOLDT_WANT_ARGS)
        widen(&wants->args_of, wants->attributes & FOLDT_WANT_ARGS, globs);
    if (attributes & FOLDT_WANT_CALL_SITES)
        widen(&wants->call_sites_of, wants->attributes & FOLDT_WANT_CALL_SITES, globs);
    wants->attributes |= attributes & WANT_ALL;
    wants->value_ports |= attributes & VALUES ? ports : 0;
}

void wants_join(struct wants *wants, const struct wants *more)
{
    for (uint32_t attribute = 1; attribute & WANT_ALL; attribute <<= 1)
        wants_add(wants, more->attributes & attribute, attribute & VALUES ? more->value_ports : 0,
                  globs_of(more, attribute));
}

bool wants_add_named(struct wants *wants, const char *name, foldt_error **error)
{
    if (strcmp(name, "user") == 0) {
        wants_add(wants, FOLDT_WANT_ARGS | FOLDT_WANT_TIME, 1 << FOLDT_USER, NULL);
        return true;
    }
    size_t length = strcspn(name, "=");
    for (const struct kind *kind = kinds; kind < kinds + G_N_ELEMENTS(kinds); kind++) {
        bool takes_glob = kind->attributes & WITH_GLOBS;
        if (strlen(kind->name) != length || strncmp(name, kind->name, length) != 0 ||
            (name[length] && (!takes_glob || !name[length + 1])))
            continue;
        wants_add(wants, kind->attributes, UINT32_MAX,
                  name[length] ? (const char *[]){name + length + 1, NULL} : NULL);
        return true;
    }
    return fail(error,
                "--with cannot be \"%s\"; it can be args[=GLOB], call-sites[=GLOB], time[=GLOB], "
                "locals, samples, user, all",
                name);
}

/* One glob covers another if it matches its text, in which a wildcard must meet a star. */
static bool covers(const char *const *globs, const char *glob)
{
    for (; globs && *globs; globs++) {
        if (strchr(*globs, '?') ? g_str_equal(*globs, glob) : g_pattern_match_simple(*globs, glob))
            return true;
    }
    return !globs;
}

char *wants_lacking(const struct wants *needed, const struct wants *had)
{
    GString *options = g_string_new(NULL);
    for (const struct kind *kind = kinds; kind->attributes != WANT_ALL; kind++) {
        if (!(needed->attributes & kind->attributes))
            continue;
        bool absent = !(had->attributes & kind->attributes) ||
                      (kind->attributes & VALUES && needed->value_ports & ~had->value_ports);
        const char *const *glob = globs_of(needed, kind->attributes);
        if (!glob && (absent || !covers(globs_of(had, kind->attributes), "*")))
            g_string_append_printf(options, " --with %s", kind->name);
        if (glob && !*glob && absent && !strstr(options->str, " --with user"))
            g_string_append(options, " --with user");
        for (; glob && *glob; glob++) {
            g_autofree char *quoted = g_shell_quote(*glob);
            if (absent || !covers(globs_of(had, kind->attributes), *glob))
                g_string_append_printf(options, " --with %s=%s", kind->name, quoted);
        }
    }
    if (options->len == 0 && needed->attributes & ~had->attributes & FOLDT_WANT_LINES)
        g_string_append(options, " --with all");
    bool lacks = options->len > 0;
    return g_string_free(g_string_erase(options, 0, lacks), !lacks);
}

char *wants_names(const struct wants *wants)
{
    GString *names = g_string_new(NULL);
    for (const struct kind *kind = kinds; kind->attributes != WANT_ALL; kind++) {
        const char *const *glob = globs_of(wants, kind->attributes);
        if (wants->attributes & kind->attributes && !glob)
            g_string_append_printf(names, ", %s", kind->name);
        if (glob && !*glob && !strstr(names->str, ", user"))
            g_string_append(names, ", user");
        for (; glob && *glob; glob++)
            g_string_append_printf(names, ", %s=%s", kind->name, *glob);
    }
    if (wants->attributes & VALUES && wants->value_ports != UINT32_MAX)
        g_string_append(names, " (at some ports)");
    return g_string_free(names->len ? g_string_erase(names, 0, 2) : g_string_append(names, "none"),
                         false);
}

bool wants_of_procedure(const struct wants *wants, uint32_t attribute, const foldt_procedure *proc)
{
    const char *const *globs = globs_of(wants, attribute);
    return wants->attributes & attribute && (!globs || procedure_matches(proc, globs));
}
