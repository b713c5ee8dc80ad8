/* Builds one monitor's result. */
#include "results/result.h"

#include <foldt/monitor.h>
#include <string.h>

#include "base/text.h"

foldt_result *result_new(GStringChunk *strings, const char *monitor, const char *stream)
{
    foldt_result *result = g_new(foldt_result, 1);
    *result = (foldt_result){.monitor = g_string_chunk_insert(strings, monitor),
                             .stream = stream ? g_string_chunk_insert(strings, stream) : NULL,
                             .fields = g_array_new(false, false, sizeof(struct field)),
                             .strings = strings};
    return result;
}

void result_empty(foldt_result *result)
{
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        foldt_table *table = field->table;
        if (field->aggregation)
            field->free_aggregation(field->aggregation);
        if (table) {
            g_strfreev(table->columns);
            g_array_unref(table->cells);
            g_clear_pointer(&table->places, g_array_unref);
            g_free(table);
        }
    }
    g_array_set_size(result->fields, 0);
    g_clear_pointer(&result->drawings, result_free);
}

foldt_result *result_drawings(foldt_result *result)
{
    if (!result->drawings)
        result->drawings = result_new(result->strings, result->monitor, NULL);
    return result->drawings;
}

GStrv table_columns_with_units(const foldt_table *table)
{
    GStrv names = g_new0(char *, table->width + 1);
    for (size_t i = 0; i < table->width; i++)
        names[i] = g_strconcat(table->columns[i],
                               i < 32 && table->time_columns >> i & 1 ? "_ns" : "", NULL);
    return names;
}

void result_free(foldt_result *result)
{
    result_empty(result);
    g_array_unref(result->fields);
    g_strfreev(result->columns);
    g_strfreev(result->sums);
    g_strfreev(result->maxima);
    g_free(result);
}

static foldt_value keep(GStringChunk *strings, foldt_value value)
{
    if (value.kind == FOLDT_KIND_TEXT)
        value.text = g_string_chunk_insert_const(strings, value.text);
    return value;
}

/* A name that is taken gets a number, since JSON would keep only one of the two. */
static struct field *add_field(foldt_result *result, const char *name)
{
    if (!name)
        foldt_abort("a part of its result has no name");
    g_autofree char *unique = g_strdup(name);
    for (unsigned i = 0, number = 1; i <= result->fields->len; i++) {
        const char *taken = i ? result_field(result, i - 1)->name : result->stream;
        if (g_strcmp0(taken, unique) == 0) {
            g_free(unique);
            unique = g_strdup_printf("%s#%u", name, ++number);
        }
    }
    struct field field = {.name = g_string_chunk_insert(result->strings, unique)};
    g_array_append_val(result->fields, field);
    return &g_array_index(result->fields, struct field, result->fields->len - 1);
}

void foldt_result_value(foldt_result *result, const char *name, foldt_value value)
{
    add_field(result, name)->value = keep(result->strings, value);
}

void foldt_result_fail(foldt_result *result, const char *format, ...)
{
    g_autofree char *message = FORMAT_ARGUMENTS(format);
    result->shortfall = g_string_chunk_insert(result->strings, message);
}

foldt_table *foldt_table_new(foldt_result *result, const char *name, const char *const *columns)
{
    if (!columns[0])
        foldt_abort("a table has no columns");
    struct field *field = add_field(result, name);
    field->table = g_new(foldt_table, 1);
    *field->table = (foldt_table){.columns = g_strdupv((GStrv)columns),
                                  .width = g_strv_length((GStrv)columns),
                                  .cells = g_array_new(false, false, sizeof(foldt_value)),
                                  .strings = result->strings};
    return field->table;
}

void foldt_table_append(foldt_table *table, const foldt_value *values, size_t count)
{
    if (count != table->width)
        foldt_abort("a row has %zu values, but its table has %zu columns", count, table->width);
    for (size_t i = 0; i < count; i++) {
        foldt_value cell = keep(table->strings, values[i]);
        g_array_append_val(table->cells, cell);
    }
}

foldt_value cell_at(const foldt_table *table, size_t row, const char *column)
{
    for (size_t i = 0; i < table->width; i++) {
        if (strcmp(table->columns[i], column) == 0)
            return table_row(table, row)[i];
    }
    return (foldt_value){0};
}

const char *text_at(const foldt_table *table, size_t row, const char *column)
{
    foldt_value cell = cell_at(table, row, column);
    return cell.kind == FOLDT_KIND_TEXT ? cell.text : "";
}

size_t table_key_columns(const foldt_table *table)
{
    if (table->has_stated_keys)
        return table->keys;
    size_t keys = table->width > 1;
    for (size_t cell = 0; cell < table->cells->len; cell++) {
        if (table_row(table, 0)[cell].kind == FOLDT_KIND_TEXT)
            keys = MAX(keys, cell % table->width + 1);
    }
    return keys;
}

long double value_number(foldt_value value)
{
    switch (value.kind) {
    case FOLDT_KIND_INT:
        return value.integer;
    case FOLDT_KIND_UINT:
        return value.natural;
    case FOLDT_KIND_REAL:
        return value.real;
    default:
        return 0;
    }
}

void value_append(GString *out, foldt_value value)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    switch (value.kind) {
    case FOLDT_KIND_BOOL:
        g_string_append(out, value.truth ? "true" : "false");
        break;
    case FOLDT_KIND_INT:
    case FOLDT_KIND_UINT:
        text_append_integer(out, value.natural, value.kind == FOLDT_KIND_INT);
        break;
    case FOLDT_KIND_REAL:
        g_string_append(out, g_ascii_formatd(digits, sizeof digits, "%.10g", value.real));
        break;
    case FOLDT_KIND_TEXT:
        text_append_printable(out, value.text);
        break;
    default:
        g_string_append_c(out, '-');
    }
}

int compare_numbers(foldt_value a, foldt_value b)
{
    return (value_number(a) > value_number(b)) - (value_number(a) < value_number(b));
}

int compare_values(foldt_value a, foldt_value b)
{
    if (a.kind == FOLDT_KIND_TEXT && b.kind == FOLDT_KIND_TEXT)
        return strcmp(a.text, b.text);
    return a.kind == FOLDT_KIND_TEXT ? 1 : b.kind == FOLDT_KIND_TEXT ? -1 : compare_numbers(a, b);
}

void value_append_key(GString *key, foldt_value value)
{
    if (value.kind == FOLDT_KIND_TEXT)
        g_string_append_printf(key, "%zu:%s", strlen(value.text), value.text);
    else
        g_string_append_printf(key, "%d=%La;", value_is_number(value) ? FOLDT_KIND_INT : value.kind,
                               value.kind == FOLDT_KIND_BOOL ? value.truth : value_number(value));
}

static int compare_rows(const void *left, const void *right, void *table)
{
    const foldt_value *a = left, *b = right;
    size_t last = ((const foldt_table *)table)->width - 1;
    int order = compare_values(b[last], a[last]);
    for (size_t column = 0; !order && column < last; column++)
        order = compare_values(a[column], b[column]);
    return order;
}

bool table_is_ranked(const foldt_table *table)
{
    for (size_t row = 1; row < table_height(table); row++) {
        if (compare_rows(table_row(table, row - 1), table_row(table, row), (void *)table) > 0)
            return false;
    }
    return true;
}

void foldt_table_rank(foldt_table *table)
{
    if (table->cells->len > 0)
        qsort_r(table->cells->data, table_height(table), table->width * sizeof(foldt_value),
                compare_rows, table);
}

void foldt_table_keep(foldt_table *table, int64_t rows)
{
    if (rows <= 0 || (size_t)rows >= table_height(table))
        return;
    table->is_cut = true;
    for (size_t row = (size_t)rows; row < table_height(table); row++)
        table->left_out += value_number(table_row(table, row)[table->width - 1]);
    g_array_set_size(table->cells, (unsigned)((size_t)rows * table->width));
}

void foldt_table_shares(foldt_table *table)
{
    table->has_shares = true;
}

void foldt_table_secondary(foldt_table *table)
{
    table->is_secondary = true;
}

bool columns_are_spans(const char *const *columns)
{
    return columns && g_strv_contains(columns, "name") && g_strv_contains(columns, "start_ns") &&
           g_strv_contains(columns, "duration_ns");
}

bool name_is_of_time(const char *name)
{
    return g_str_has_suffix(name, "_ns") || g_str_equal(name, "nanoseconds");
}

const struct field *result_field_named(const foldt_result *result, const char *name)
{
    for (unsigned i = 0; i < result->fields->len; i++) {
        if (g_str_equal(result_field(result, i)->name, name))
            return result_field(result, i);
    }
    return NULL;
}
