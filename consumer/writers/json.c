/* JSON: one object for each fold, on one line. It is written piece by piece, since a streamed table
 * need not fit in memory. */
#include "writers/json.h"

#include <inttypes.h>
#include <math.h>

#include "results/saved.h"

#define FORMAT_VERSION 1

static int append_bytes(const char *bytes, size_t count, void *out)
{
    g_string_append_len(out, bytes, (gssize)count);
    return 0;
}

static void append_json(GString *out, json_t *value)
{
    json_dump_callback(value, append_bytes, out, JSON_ENCODE_ANY);
    json_decref(value);
}

json_t *json_text(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text ? text : "", -1);
    return json_string_nocheck(valid);
}

static void append_string(GString *out, const char *text)
{
    append_json(out, json_text(text));
}

void json_append_value(GString *out, foldt_value value)
{
    if (value.kind == FOLDT_KIND_TEXT)
        append_string(out, value.text);
    else if (value.kind == FOLDT_KIND_REAL && isfinite(value.real))
        append_json(out, json_real(value.real));
    else if (value.kind == FOLDT_KIND_REAL || value.kind == FOLDT_KIND_NONE)
        g_string_append(out, "null");
    else
        value_append(out, value);
}

static void append_key(GString *out, const char *key, bool first)
{
    append_string(g_string_append(out, first ? "" : ", "), key);
    g_string_append(out, ": ");
}

static void append_row(GString *out, const char *const *columns, const foldt_value *values,
                       bool first)
{
    g_string_append(out, first ? "{" : ", {");
    for (size_t i = 0; columns[i]; i++) {
        append_key(out, columns[i], i == 0);
        json_append_value(out, values[i]);
    }
    g_string_append_c(out, '}');
}

static void append_strings(GString *out, const char *key, const GPtrArray *strings)
{
    append_key(out, key, false);
    g_string_append_c(out, '[');
    for (unsigned i = 0; i < strings->len; i++)
        append_string(g_string_append(out, i ? ", " : ""), strings->pdata[i]);
    g_string_append_c(out, ']');
}

/* Closes the object. */
static void append_stack(GString *out, const struct stack_report *stack)
{
    g_string_append_printf(out, "\"process\": %d, \"thread\": %u", stack->process, stack->thread);
    append_strings(out, "stack", stack->labels);
    g_string_append_c(out, '}');
}

static void append_duty(GString *out, const foldt_outcome *outcome)
{
    g_string_append(out, ", \"duty\": {\"traced_seconds\": ");
    json_append_value(out, FOLDT_VALUE(outcome->traced_seconds));
    g_string_append(out, ", \"dormant_seconds\": ");
    json_append_value(out, FOLDT_VALUE(outcome->dormant_seconds));
    g_string_append(out, ", \"share\": ");
    json_append_value(out, FOLDT_VALUE(outcome_share(outcome)));
    g_string_append_c(out, '}');
}

static void append_failure(GString *out, const struct failure *failure)
{
    append_string(g_string_append(out, ", \"failure\": {\"monitor\": "), failure->monitor);
    append_string(g_string_append(out, ", \"message\": "), failure->message);
    g_string_append_printf(out, ", \"chrono\": %" PRIu64 ", \"port\": \"%s\", \"procedure\": ",
                           failure->chrono, foldt_port_name(failure->port));
    append_string(out, failure->procedure);
    append_stack(g_string_append(out, ", "), &failure->stack);
}

static void append_final_stacks(GString *out, const GArray *stacks)
{
    g_string_append(out, ", \"final_stacks\": [");
    for (unsigned i = 0; i < stacks->len; i++)
        append_stack(g_string_append(out, i ? ", {" : "{"),
                     &g_array_index(stacks, struct stack_report, i));
    g_string_append_c(out, ']');
}

static void append_shortfalls(GString *out, const GPtrArray *results)
{
    g_string_append(out, ", \"shortfalls\": {");
    for (unsigned i = 0, count = 0; i < results->len; i++) {
        const foldt_result *result = results->pdata[i];
        if (result->shortfall) {
            append_key(out, result->monitor, count++ == 0);
            append_string(out, result->shortfall);
        }
    }
    g_string_append_c(out, '}');
}

static void append_result(struct page *page, const foldt_result *result, size_t monitor)
{
    GString *out = page->text;
    g_string_append_c(out, '{');
    if (result->stream) {
        append_key(out, result->stream, true);
        g_string_append_c(out, '[');
        if (page->splice)
            page->splice(page, monitor);
        g_string_append_c(out, ']');
    }
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        append_key(out, field->name, i == 0 && !result->stream);
        if (!field->table) {
            json_append_value(out, field->value);
            continue;
        }
        g_string_append_c(out, '[');
        for (size_t row = 0; row < table_height(field->table); row++)
            append_row(out, (const char *const *)field->table->columns,
                       table_row(field->table, row), row == 0);
        g_string_append_c(out, ']');
    }
    g_string_append_c(out, '}');
}

void json_append_summary(GString *out, const foldt_outcome *outcome)
{
    g_string_append_printf(out, "\"format\": %d, \"end\": \"%s\", \"status\": ", FORMAT_VERSION,
                           end_names[outcome->end]);
    json_append_value(out, outcome->status < 0 ? (foldt_value){0} : FOLDT_VALUE(outcome->status));
    g_string_append_printf(out, ", \"events\": %" PRIu64 ", \"lost\": %" PRIu64, outcome->events,
                           outcome->lost);
    if (outcome->traced_seconds + outcome->dormant_seconds > 0)
        append_duty(out, outcome);
    if (outcome->end == FOLDT_END_FAILED)
        append_failure(out, &outcome->failure);
    if (outcome->final_stacks->len > 0)
        append_final_stacks(out, outcome->final_stacks);
    if (outcome->why_partial &&
        (outcome->final_stacks->len > 0 || outcome->end == FOLDT_END_SIGNAL))
        g_string_append(out, ", \"partial_stacks\": true");
    if (foldt_outcome_falls_short(outcome))
        append_shortfalls(out, outcome->results);
    g_autoptr(GPtrArray) cut = g_ptr_array_new();
    EACH_FIELD (result, field, outcome) {
        if (field->table && field->table->is_cut && !g_ptr_array_find(cut, result->monitor, NULL))
            g_ptr_array_add(cut, (char *)result->monitor);
    }
    if (cut->len > 0)
        append_strings(out, "cut", cut);
    if (outcome->warnings->len > 0)
        append_strings(out, "warnings", outcome->warnings);
}

static bool write_json(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    GString *out = page->text;
    json_append_summary(g_string_append_c(out, '{'), outcome);
    if (outcome->stats) {
        append_key(out, "stats", false);
        append_result(page, outcome->stats, 0);
    }
    json_t *aggregations = aggregations_save(outcome);
    if (aggregations) {
        append_key(out, "aggregations", false);
        append_json(out, aggregations);
    }
    g_string_append(out, ", \"results\": {");
    for (unsigned i = 0; i < outcome->results->len; i++) {
        const foldt_result *result = outcome->results->pdata[i];
        append_key(out, result->monitor, i == 0);
        append_result(page, result, i);
    }
    g_string_append(out, "}}\n");
    return true;
}

char *foldt_outcome_json(const foldt_outcome *outcome)
{
    struct page page = {.text = g_string_new(NULL)};
    write_json(&page, outcome, NULL);
    return g_string_free(page.text, false);
}

const struct format json_format = {
    .name = "json", .extension = "json", .row = append_row, .write = write_json};
