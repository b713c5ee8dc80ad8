/* Chooses a format. */
#include "writers/format.h"

#include <string.h>

static const struct format *const formats[] = {&text_format, &json_format, &dot_format, &svg_format,
                                               &prometheus_format};

static char *list_formats(bool with_graphs)
{
    GString *list = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (with_graphs || !formats[i]->needs_graph)
            g_string_append_printf(list, "%s%s", list->len ? ", " : "", formats[i]->extension);
    }
    return g_string_free(list, false);
}

static const struct format *find(const char *name, const char *path, foldt_error **error)
{
    const char *file = path && strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = file ? strrchr(file, '.') : NULL;
    const char *wanted = name ? name : dot ? dot + 1 : text_format.name;
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (g_ascii_strcasecmp(wanted, formats[i]->name) == 0 ||
            g_ascii_strcasecmp(wanted, formats[i]->extension) == 0)
            return formats[i];
    }
    g_autofree char *known = list_formats(true);
    if (name)
        fail(error, "there is no format \"%s\"; there are %s", name, known);
    else
        fail(error, "the extension of %s is not a format; use one of %s, or --format", path, known);
    return NULL;
}

const struct format *format_choose(const char *name, const char *path, bool has_graph,
                                   foldt_error **error)
{
    const struct format *format = find(name, path, error);
    if (format && format->needs_graph && !has_graph) {
        g_autofree char *fitting = list_formats(false);
        fail(error, "%s draws graphs, and no monitor here gives one; add -m call_graph, or use %s",
             format->name, fitting);
        return NULL;
    }
    g_autofree char *found =
        format && format->program ? g_find_program_in_path(format->program) : NULL;
    if (format && format->program && !found) {
        fail(error, "%s needs the program \"%s\"; install %s", format->name, format->program,
             format->package);
        return NULL;
    }
    return format;
}

bool colour_is_welcome(void)
{
    return !g_getenv("NO_COLOR") && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}
