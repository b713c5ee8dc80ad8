/* The table of formats, and the choice among them. */
#include "writers/formats.h"

#include <string.h>

/* Of two for the same extension, the first that fits is taken. */
static const struct format *const formats[] = {
    &text_format,   &json_format,  &csv_format,       &html_format,      &dot_format,
    &svg_format,    &flame_format, &folded_format,    &pprof_format,     &callgrind_format,
    &chrome_format, &lcov_format,  &cobertura_format, &prometheus_format};

static bool fits(const struct format *format, uint32_t uses)
{
    return !format->need || uses & format->need->uses;
}

static char *list_formats(uint32_t uses)
{
    GString *list = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (fits(formats[i], uses))
            g_string_append_printf(list, "%s%s", list->len ? ", " : "", formats[i]->extension);
    }
    return g_string_free(list, false);
}

/* How well the format matches a name or file name; zero if it does not. */
static size_t match_score(const struct format *format, const char *wanted, uint32_t uses)
{
    const char *endings[] = {format->name, format->extension,
                             fits(format, uses) ? format->also : NULL};
    size_t best = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(endings) && endings[i]; i++) {
        g_autofree char *ending = g_strconcat(".", endings[i], NULL);
        if (g_str_has_suffix(wanted, ending))
            best = MAX(best, strlen(ending) + (fits(format, uses) ? PATH_MAX : 0));
    }
    return best;
}

static const struct format *find(const char *name, const char *path, uint32_t uses,
                                 foldt_error **error)
{
    const char *file = path && strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    g_autofree char *given = name || !file || !strchr(file, '.')
                                 ? g_strconcat(".", name ? name : text_format.name, NULL)
                                 : g_strdup(file);
    g_autofree char *wanted = g_ascii_strdown(given, -1);
    const struct format *found = NULL;
    for (size_t i = 0, best = 0; i < G_N_ELEMENTS(formats); i++) {
        size_t score =
            match_score(formats[i], wanted, name && strchr(name, '.') ? UINT32_MAX : uses);
        found = score > best ? formats[i] : found;
        best = MAX(best, score);
    }
    g_autofree char *known = list_formats(UINT32_MAX);
    if (!found && name)
        fail(error, "there is no format \"%s\"; there are %s", name, known);
    else if (!found)
        fail(error, "the extension of %s is not a format; use one of %s, or --format", path, known);
    return found;
}

const struct format *format_choose(const char *name, const char *path, uint32_t uses,
                                   foldt_error **error)
{
    const struct format *format = find(name, path, uses, error);
    if (!format)
        return NULL;
    g_autofree char *fitting = list_formats(uses);
    g_autofree char *found = format->program ? g_find_program_in_path(format->program) : NULL;
    if (!fits(format, uses))
        fail(error, "%s %s, and no monitor here gives one; add -m %s, or use %s", format->name,
             format->need->does, format->need->monitor, fitting);
    else if (format->program && !found)
        fail(error, "%s needs the program \"%s\"; install %s", format->name, format->program,
             format->package);
    else
        return format;
    return NULL;
}
