/* lcov's tracefile, for genhtml, from the first table of lines. */
#include <string.h>

#include "base/text.h"
#include "writers/format.h"

static const char *text_of(foldt_value value)
{
    return value.kind == FOLDT_KIND_TEXT ? value.text : "";
}

static int by_place(const void *left, const void *right)
{
    const foldt_value *a = *(const foldt_value *const *)left,
                      *b = *(const foldt_value *const *)right;
    int order = strcmp(text_of(a[LINES_FILE]), text_of(b[LINES_FILE]));
    for (size_t column = LINES_LINE; !order && column <= LINES_COUNT; column++)
        order = compare_numbers(a[column], b[column]);
    return order;
}

/* A function stands at its first line. Of several rows for one line, the least count is given. */
static void append_file(GString *out, const foldt_value *const *rows, size_t count)
{
    text_append_printable(g_string_append(out, "SF:"), text_of(rows[0][LINES_FILE]));
    g_string_append_c(out, '\n');
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    for (size_t i = 0; i < count; i++) {
        const char *function = text_of(rows[i][LINES_NAME]);
        if (!*function || !g_hash_table_add(names, (char *)function))
            continue;
        g_autoptr(GString) name = g_string_new(NULL);
        text_append_printable(name, function);
        g_string_replace(name, ",", "\\x2c", 0); /* lcov ends a name at a comma */
        g_string_append_printf(out, "FN:%.0Lf,%s\nFNDA:%.0Lf,%s\n",
                               value_number(rows[i][LINES_LINE]), name->str,
                               value_number(rows[i][LINES_COUNT]), name->str);
    }
    size_t found = 0, hit = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && value_number(rows[i][LINES_LINE]) == value_number(rows[i - 1][LINES_LINE]))
            continue;
        g_string_append_printf(out, "DA:%.0Lf,%.0Lf\n", value_number(rows[i][LINES_LINE]),
                               value_number(rows[i][LINES_COUNT]));
        found++;
        hit += value_number(rows[i][LINES_COUNT]) > 0;
    }
    g_string_append_printf(out, "LF:%zu\nLH:%zu\nend_of_record\n", found, hit);
}

static bool write_lcov(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    const foldt_table *table =
        page_first_table(page, outcome, SHAPE_LINES, "kind of coverage").table;
    g_autoptr(GPtrArray) sorted = g_ptr_array_new();
    for (size_t i = 0; table && i < table_height(table); i++) {
        const foldt_value *row = table_row(table, i);
        if (*text_of(row[LINES_FILE]) && value_number(row[LINES_LINE]) >= 1)
            g_ptr_array_add(sorted, (void *)row);
    }
    g_ptr_array_sort(sorted, by_place);
    g_string_append(page->text, "TN:");
    if (outcome->lost)
        g_string_append_printf(page->text, "lost_%" G_GUINT64_FORMAT "_events", outcome->lost);
    else if (outcome->dormant_seconds > 0)
        g_string_append(page->text, "part_of_the_time");
    g_string_append_c(page->text, '\n');
    const foldt_value *const *rows = (const foldt_value *const *)sorted->pdata;
    for (size_t start = 0, end = 0; start < sorted->len; start = end) {
        while (end < sorted->len &&
               strcmp(text_of(rows[end][LINES_FILE]), text_of(rows[start][LINES_FILE])) == 0)
            end++;
        append_file(page->text, rows + start, end - start);
    }
    return true;
}

static const struct need need_of_lines = {FOLDT_USES_LINES_, "shows a table of covered lines",
                                          "line_coverage"};

const struct format lcov_format = {
    .name = "lcov", .extension = "info", .need = &need_of_lines, .write = write_lcov};
