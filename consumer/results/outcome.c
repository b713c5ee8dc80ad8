/* What one fold gave. */
#include "results/outcome.h"

#include "results/counters.h"

static void stack_report_clear(void *data)
{
    struct stack_report *report = data;
    g_clear_pointer(&report->labels, g_ptr_array_unref);
}

foldt_outcome *outcome_new(void)
{
    foldt_outcome *outcome = g_new0(foldt_outcome, 1);
    outcome->status = -1;
    outcome->final_stacks = g_array_new(false, false, sizeof(struct stack_report));
    g_array_set_clear_func(outcome->final_stacks, stack_report_clear);
    outcome->warnings = g_ptr_array_new();
    outcome->results = g_ptr_array_new_with_free_func((GDestroyNotify)result_free);
    outcome->strings = g_string_chunk_new(4096);
    return outcome;
}

void foldt_outcome_free(foldt_outcome *outcome)
{
    if (!outcome)
        return;
    stack_report_clear(&outcome->failure.stack);
    g_array_unref(outcome->final_stacks);
    g_ptr_array_unref(outcome->warnings);
    g_ptr_array_unref(outcome->results);
    g_clear_pointer(&outcome->views, g_ptr_array_unref);
    g_clear_pointer(&outcome->stats, result_free);
    g_clear_pointer(&outcome->counters, counters_unref);
    g_string_chunk_free(outcome->strings);
    g_free(outcome);
}

foldt_result *outcome_add_result(foldt_outcome *outcome, const char *monitor, const char *stream)
{
    foldt_result *result = result_new(outcome->strings, monitor, stream);
    g_ptr_array_add(outcome->results, result);
    return result;
}

foldt_result *outcome_result(const foldt_outcome *outcome, const char *monitor)
{
    for (unsigned i = 0; i < outcome->results->len; i++) {
        if (g_str_equal(((foldt_result *)outcome->results->pdata[i])->monitor, monitor))
            return outcome->results->pdata[i];
    }
    return NULL;
}

const char *outcome_keep(foldt_outcome *outcome, const char *text)
{
    return g_string_chunk_insert_const(outcome->strings, text);
}

enum foldt_end foldt_outcome_end(const foldt_outcome *outcome)
{
    return outcome->end;
}

uint64_t foldt_outcome_events(const foldt_outcome *outcome)
{
    return outcome->events;
}

bool foldt_outcome_falls_short(const foldt_outcome *outcome)
{
    bool found = false;
    for (unsigned i = 0; i < outcome->results->len; i++)
        found |= ((const foldt_result *)outcome->results->pdata[i])->shortfall != NULL;
    return found;
}

const struct field *outcome_field(const foldt_outcome *outcome, const char *monitor,
                                  const char *name)
{
    const foldt_result *result = outcome_result(outcome, monitor);
    return result ? result_field_named(result, name) : NULL;
}

foldt_value foldt_outcome_value(const foldt_outcome *outcome, const char *monitor, const char *name)
{
    const struct field *field = outcome_field(outcome, monitor, name);
    return !field         ? (foldt_value){0}
           : field->table ? FOLDT_VALUE(table_height(field->table))
                          : field->value;
}

foldt_value foldt_outcome_cell(const foldt_outcome *outcome, const char *monitor, const char *table,
                               size_t row, const char *column)
{
    const struct field *field = outcome_field(outcome, monitor, table);
    const foldt_table *cells = field ? field->table : NULL;
    for (size_t i = 0; cells && row < table_height(cells) && i < cells->width; i++) {
        if (g_str_equal(cells->columns[i], column))
            return table_row(cells, row)[i];
    }
    return (foldt_value){0};
}

const char *const end_names[] = {[FOLDT_END_EXIT] = "exit",
                                 [FOLDT_END_SIGNAL] = "signal",
                                 [FOLDT_END_FAILED] = "failed",
                                 [FOLDT_END_SLICE] = "slice",
                                 [FOLDT_END_DETACHED] = "detached",
                                 [FOLDT_END_TRUNCATED] = "truncated",
                                 NULL};

double outcome_share(const foldt_outcome *outcome)
{
    double dormant = outcome->dormant_seconds;
    return dormant > 0 ? outcome->traced_seconds / (outcome->traced_seconds + dormant) : 1;
}

char *outcome_caveat(const foldt_outcome *outcome)
{
    g_autoptr(GString) text = g_string_new(NULL);
    char percent[G_ASCII_DTOSTR_BUF_SIZE];
    if (outcome->lost)
        g_string_printf(text, "%" G_GUINT64_FORMAT " events were lost", outcome->lost);
    if (outcome->dormant_seconds > 0)
        g_string_append_printf(
            text, "%straced %s%% of the time", text->len ? " and it was " : "",
            g_ascii_formatd(percent, sizeof percent, "%.3g", 100 * outcome_share(outcome)));
    return text->len ? g_strdup(text->str) : NULL;
}
