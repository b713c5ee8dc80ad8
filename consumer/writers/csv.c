/* CSV: the first table or, if there is none, all the scalars as one row. */
#include <string.h>

#include "writers/format.h"

/* Text that starts like a formula gets an apostrophe, so that no spreadsheet runs it. */
static void append_text(GString *out, const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    g_autoptr(GString) cell = g_string_new(*valid && strchr("=+-@\t\r", *valid) ? "'" : "");
    g_string_replace(g_string_append(cell, valid), "\"", "\"\"", 0);
    const char *quote = !*valid || strpbrk(valid, "\",;\t\r\n") ? "\"" : "";
    g_string_append_printf(out, "%s%s%s", quote, cell->str, quote);
}

static void append_cell(GString *out, foldt_value value, bool is_first)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_string_append(out, is_first ? "" : ",");
    if (value.kind == FOLDT_KIND_TEXT)
        append_text(out, value.text);
    else if (value.kind == FOLDT_KIND_REAL)
        g_string_append(out, g_ascii_formatd(digits, sizeof digits, "%.15g", value.real));
    else if (value.kind != FOLDT_KIND_NONE)
        value_append(out, value);
}

static void append_row(GString *out, const char *const *columns, const foldt_value *values,
                       G_GNUC_UNUSED bool first)
{
    for (size_t i = 0; columns[i]; i++)
        append_cell(out, values[i], i == 0);
    g_string_append(out, "\r\n");
}

static void append_header(const struct page *page, char *const *columns, bool has_slices)
{
    if (page->earlier > 0)
        return;
    g_string_append(page->text, has_slices ? "slice," : "");
    for (size_t i = 0; columns[i]; i++)
        append_cell(page->text, FOLDT_VALUE(columns[i]), i == 0);
    g_string_append(page->text, "\r\n");
}

static void append_rows(const struct page *page, char *const *columns, const foldt_value *cells,
                        size_t rows)
{
    append_header(page, columns, page->is_sliced);
    for (size_t row = 0, width = g_strv_length((GStrv)columns); row < rows; row++) {
        if (page->is_sliced)
            g_string_append_printf(page->text, "%u,", page->earlier + 1);
        append_row(page->text, (const char *const *)columns, cells + row * width, false);
    }
}

static void append_scalars(const struct page *page, const foldt_outcome *outcome)
{
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    g_autoptr(GArray) cells = g_array_new(false, false, sizeof(foldt_value));
    EACH_FIELD (result, field, outcome) {
        g_autofree char *name = g_strconcat(result->monitor, ".", field->name, NULL);
        g_strv_builder_add(names, name);
        g_array_append_val(cells, field->value);
    }
    g_auto(GStrv) columns = g_strv_builder_end(names);
    append_rows(page, columns, (const foldt_value *)cells->data, cells->len > 0);
}

/* Returns false if the result has no table. */
static bool append_table(struct page *page, const foldt_result *result, size_t monitor)
{
    if (result->stream) {
        append_header(page, result->columns, false);
        if (page->splice)
            page->splice(page, monitor);
        return true;
    }
    for (unsigned i = 0; i < result->fields->len; i++) {
        const foldt_table *table = result_field(result, i)->table;
        if (table) {
            append_rows(page, table->columns, table_row(table, 0), table_height(table));
            return true;
        }
    }
    return false;
}

static bool write_csv(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    unsigned monitor = 0;
    while (monitor < outcome->results->len &&
           !append_table(page, outcome->results->pdata[monitor], monitor))
        monitor++;
    if (monitor == outcome->results->len)
        append_scalars(page, outcome);
    else if (outcome->results->len > 1 && page->name && page->earlier == 0)
        notice("%s holds one table, which is %s's", page->name,
               ((foldt_result *)outcome->results->pdata[monitor])->monitor);
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(page->text, "%s\r\n", caveat);
    return true;
}

const struct format csv_format = {
    .name = "csv", .extension = "csv", .row = append_row, .write = write_csv};
