/* Chrome's trace events, for Perfetto: an array with a "complete" event for each streamed span. */
#include <string.h>

#include "writers/json.h"

#define CLOSING "\n]\n"

static void append_microseconds(GString *out, const char *key, foldt_value value)
{
    long double number = value_number(value);
    uint64_t nanoseconds = number > 0 && number <= UINT64_MAX ? (uint64_t)number : 0;
    g_string_append_printf(out, ",\"%s\":%" G_GUINT64_FORMAT ".%03u", key, nanoseconds / 1000,
                           (unsigned)(nanoseconds % 1000));
}

static foldt_value cell_named(const char *const *columns, const foldt_value *values,
                              const char *name)
{
    for (size_t i = 0; columns[i]; i++) {
        if (strcmp(columns[i], name) == 0)
            return values[i];
    }
    return FOLDT_VALUE(0);
}

static void append_span(GString *out, const char *const *columns, const foldt_value *values,
                        G_GNUC_UNUSED bool first)
{
    if (!columns_are_spans(columns))
        return;
    json_append_value(g_string_append(out, ",\n{\"ph\":\"X\",\"name\":"),
                      cell_named(columns, values, "name"));
    json_append_value(g_string_append(out, ",\"pid\":"), cell_named(columns, values, "process"));
    json_append_value(g_string_append(out, ",\"tid\":"), cell_named(columns, values, "thread"));
    append_microseconds(out, "ts", cell_named(columns, values, "start_ns"));
    append_microseconds(out, "dur", cell_named(columns, values, "duration_ns"));
    g_string_append_c(out, '}');
}

/* From a table with the columns "process" and "thread", and that one. */
static void append_names(GString *out, const foldt_table *table, const char *column)
{
    for (size_t row = 0; row < table_height(table); row++) {
        if (!*text_at(table, row, column) || !value_is_number(cell_at(table, row, "process")))
            continue;
        g_string_append_printf(out, ",\n{\"ph\":\"M\",\"name\":\"%s\",\"pid\":", column);
        json_append_value(out, cell_at(table, row, "process"));
        json_append_value(g_string_append(out, ",\"tid\":"), cell_at(table, row, "thread"));
        json_append_value(g_string_append(out, ",\"args\":{\"name\":"),
                          cell_at(table, row, column));
        g_string_append(out, "}}");
    }
}

static bool write_chrome(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    GString *out = page->text;
    if (page->earlier == 0)
        g_string_append(
            out,
            "[\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":0,\"args\":{\"name\":\"foldt\"}}");
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        g_string_append_printf(
            out, ",\n{\"ph\":\"i\",\"s\":\"g\",\"pid\":0,\"tid\":0,\"ts\":0,\"name\":\"%s\"}",
            caveat);
    for (unsigned i = 0; page->splice && i < outcome->results->len; i++)
        page->splice(page, i);
    EACH_FIELD (result, field, outcome) {
        if (field->table && result->stream) {
            append_names(out, field->table, "process_name");
            append_names(out, field->table, "thread_name");
        }
    }
    g_string_append(out, CLOSING);
    return true;
}

static const struct need need_of_spans = {USES_SPANS, "shows a stream of spans of time",
                                          "timeline"};

const struct format chrome_format = {.name = "chrome",
                                     .extension = "trace.json",
                                     .need = &need_of_spans,
                                     .closing = CLOSING,
                                     .row = append_span,
                                     .write = write_chrome};
