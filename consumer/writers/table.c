/* Lays a table out as aligned text. */
#include "writers/table.h"

#include <string.h>

#include "base/text.h"

#define TERMINAL_ROWS 30
#define RANGE_ROWS 130   /* all those of one histogram of integers */
#define WIDEST_COLUMN 48 /* a longer cell pushes its neighbours aside */
#define STREAM_COLUMN 9
#define BAR_CELLS 16

void page_append_line(struct page *page, const char *style, const char *text)
{
    if (page->colour)
        g_string_append_printf(page->text, "\033[%sm%s\033[m\n", style, text);
    else
        g_string_append_printf(page->text, "%s\n", text);
}

void page_append_value(const struct page *page, GString *out, foldt_value value)
{
    size_t first_digit = out->len + (value_number(value) < 0);
    value_append(out, value);
    if (!page->terminal || (value.kind != FOLDT_KIND_INT && value.kind != FOLDT_KIND_UINT))
        return;
    for (size_t at = out->len; at > first_digit + 3; at -= 3)
        g_string_insert_c(out, (gssize)at - 3, ',');
}

void page_append_named(const struct page *page, GString *out, const char *name, foldt_value value)
{
    static const char *const units[] = {"ns", "µs", "ms", " s"};
    if (!page->terminal || !name_is_of_time(name) || !value_is_number(value)) {
        page_append_value(page, out, value);
        return;
    }
    long double time = value_number(value);
    size_t unit = 0;
    for (; ABS(time) >= 1000 && unit + 1 < G_N_ELEMENTS(units); unit++)
        time /= 1000;
    g_string_append_printf(out, "%.*Lf %s", unit ? 2 : 0, time, units[unit]);
}

char *page_title(const struct page *page, const char *name)
{
    return g_strndup(
        name, strlen(name) - (page->terminal && g_str_has_suffix(name, "_ns") ? strlen("_ns") : 0));
}

static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);
        width +=
            character < 0x80 ? 1 : !g_unichar_iszerowidth(character) + g_unichar_iswide(character);
    }
    return width;
}

struct column {
    size_t width;
    bool right;
};

/* With `values` NULL, the header. */
static void append_cells(const struct page *page, GString *line, const char *const *names,
                         const foldt_value *values, const struct column *columns)
{
    for (size_t i = 0; names[i]; i++) {
        g_string_append(line, "  ");
        size_t start = line->len;
        g_autofree char *title = values ? NULL : page_title(page, names[i]);
        page_append_named(page, line, names[i], values ? values[i] : FOLDT_VALUE(title));
        for (size_t width = width_of(line->str + start); width < columns[i].width; width++)
            g_string_insert_c(line, columns[i].right ? (gssize)start : -1, ' ');
    }
    while (line->len > 0 && line->str[line->len - 1] == ' ')
        g_string_truncate(line, line->len - 1);
}

static struct column measure(const struct page *page, const foldt_table *table, size_t index,
                             size_t rows)
{
    g_autoptr(GString) cell = g_string_new(NULL);
    text_append_printable(cell, table->columns[index]);
    struct column column = {width_of(cell->str), false};
    for (size_t row = 0; row < rows; row++) {
        g_string_truncate(cell, 0);
        page_append_named(page, cell, table->columns[index], table_row(table, row)[index]);
        column.width = MAX(column.width, MIN(width_of(cell->str), WIDEST_COLUMN));
        column.right |= value_is_number(table_row(table, row)[index]);
    }
    return column;
}

/* Ends the line. `length` is in eighths of a cell. */
static void append_bar(struct page *page, int length)
{
    static const char *const eighths[] = {"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
    g_autoptr(GString) bar = g_string_new("  ");
    for (int i = 0; i < length / 8; i++)
        g_string_append(bar, "█");
    g_string_append(bar, eighths[length % 8]);
    page_append_line(page, STYLE_BAR, bar->str);
}

static void append_rows(struct page *page, const foldt_table *table, size_t rows,
                        const struct column *columns)
{
    long double total = table->left_out, greatest = 0;
    for (size_t row = 0; row < table_height(table); row++) {
        long double count = value_number(table_row(table, row)[table->width - 1]);
        total += count;
        greatest = MAX(greatest, count);
    }
    for (size_t row = 0; row < rows; row++) {
        const foldt_value *values = table_row(table, row);
        append_cells(page, page->text, (const char *const *)table->columns, values, columns);
        long double count = value_number(values[table->width - 1]);
        bool has_share = table->has_shares && total > 0;
        if (has_share)
            g_string_append_printf(page->text, "  %5.1Lf%%", 100 * count / total);
        bool has_bar = has_share && (page->terminal || table->shape == SHAPE_RANGES);
        long double fraction = has_bar ? count / greatest : 0;
        int length = fraction > 0 && fraction <= 1 ? (int)(fraction * BAR_CELLS * 8 + 0.5) : 0;
        if (length > 0)
            append_bar(page, length);
        else
            g_string_append_c(page->text, '\n');
    }
}

size_t page_rows(const struct page *page, size_t height)
{
    return page->table_rows                               ? MIN(height, page->table_rows)
           : page->terminal && height > TERMINAL_ROWS + 5 ? TERMINAL_ROWS
                                                          : height;
}

void page_append_rest(struct page *page, size_t rows, size_t height)
{
    g_autofree char *note = g_strdup_printf("  ... and %zu more rows%s", height - rows,
                                            page->table_rows ? "" : "; -o FILE.txt has them all");
    if (rows < height || height == 0)
        page_append_line(page, STYLE_DIM, height ? note : "  (no rows)");
}

void page_append_table(struct page *page, const foldt_table *table)
{
    size_t height = table_height(table), rows = page_rows(page, height);
    if (table->shape == SHAPE_RANGES && !page->table_rows)
        rows = MAX(rows, MIN(height, RANGE_ROWS));
    g_auto(GStrv) names = table_columns_with_units(table);
    foldt_table with_units = *table;
    with_units.columns = names;
    table = page->terminal ? &with_units : table;
    g_autofree struct column *columns = g_new0(struct column, table->width);
    for (size_t i = 0; i < table->width; i++)
        columns[i] = measure(page, table, i, rows);

    g_autoptr(GString) line = g_string_new(NULL);
    append_cells(page, line, (const char *const *)table->columns, NULL, columns);
    g_string_append(line, table->has_shares && height > 0 ? "   share" : "");
    page_append_line(page, STYLE_DIM, line->str);
    append_rows(page, table, rows, columns);
    page_append_rest(page, rows, height);
}

void append_streamed_row(GString *out, const char *const *columns, const foldt_value *values,
                         bool first)
{
    static const struct page plain;
    size_t count = g_strv_length((GStrv)columns);
    struct column *layout = g_newa(struct column, count);
    for (size_t i = 0; i < count; i++)
        layout[i] =
            (struct column){MAX(strlen(columns[i]), STREAM_COLUMN), value_is_number(values[i])};
    if (first) {
        append_cells(&plain, out, columns, NULL, layout);
        g_string_append_c(out, '\n');
    }
    append_cells(&plain, out, columns, values, layout);
    g_string_append_c(out, '\n');
}
