/* Spells labels. */
#include "results/series.h"

#include <string.h>

#define LABEL_BYTES 1000

void labels_append(GString *labels, const char *name, const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, (gssize)strnlen(text, LABEL_BYTES));
    g_autoptr(GString) value = g_string_new(valid);
    g_string_replace(value, "\\", "\\\\", 0);
    g_string_replace(value, "\"", "\\\"", 0);
    g_string_replace(value, "\n", "\\n", 0);
    g_string_append_printf(labels, "%s%s=\"%s\"", labels->len ? "," : "", name, value->str);
}

void labels_append_values(GString *labels, char *const *names, const foldt_value *values,
                          size_t count)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t i = 0; i < count; i++) {
        value_append(g_string_truncate(text, 0), values[i]);
        labels_append(labels, names[i],
                      values[i].kind == FOLDT_KIND_TEXT ? values[i].text : text->str);
    }
}

char *series_word(const char *text)
{
    return g_strcanon(g_ascii_strdown(text, -1), G_CSET_a_2_z G_CSET_DIGITS, '_');
}

GStrv label_names(char *const *columns)
{
    static const char *const reserved[] = {"monitor",  "result", "column",   "job",
                                           "instance", "le",     "quantile", NULL};
    GStrv names = g_new0(char *, g_strv_length((GStrv)columns) + 1);
    for (size_t i = 0; columns[i]; i++) {
        char *name = series_word(columns[i]);
        while (!g_ascii_isalpha(*name) || g_strv_contains(reserved, name) ||
               g_strv_contains((const char *const *)names, name)) {
            g_autofree char *taken = name;
            name = g_strconcat("by_", taken, NULL);
        }
        names[i] = name;
    }
    return names;
}
