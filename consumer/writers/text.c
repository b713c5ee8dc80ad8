/* Text: what went wrong, if anything, then each monitor's result, then how the fold ended. */
#include <inttypes.h>

#include "base/text.h"
#include "writers/calls.h"
#include "writers/outline.h"
#include "writers/table.h"

/* Of a deeper stack, the middle is left out. */
#define INNER_FRAMES 20
#define OUTER_FRAMES 5

static bool is_shown(const foldt_table *table)
{
    return !shape_goes_with_source(table->shape) && !table->is_secondary;
}

static void append_stack(GString *out, const struct stack_report *stack)
{
    const GPtrArray *labels = stack->labels;
    for (unsigned depth = labels->len; depth > 0; depth--) {
        if (depth + INNER_FRAMES == labels->len && depth > OUTER_FRAMES + 1) {
            g_string_append_printf(out, "  %7s  %u more\n", "...", depth - OUTER_FRAMES);
            depth = OUTER_FRAMES;
        }
        g_string_append_printf(out, "  %7u  ", depth);
        text_append_printable(out, labels->pdata[depth - 1]);
        g_string_append_c(out, '\n');
    }
}

static void append_failure(struct page *page, const struct failure *failure)
{
    g_autoptr(GString) line = g_string_new(NULL);
    g_string_printf(line, "%s refused event %" PRIu64 ", ", failure->monitor, failure->chrono);
    g_string_append_printf(line, failure->port == FOLDT_USER ? "a %s event in " : "the %s of ",
                           foldt_port_name(failure->port));
    text_append_printable(line, failure->procedure);
    g_string_append(line, *failure->message ? ": " : "");
    text_append_printable(line, failure->message);
    page_append_line(page, STYLE_ALARM, line->str);
    g_string_append_printf(page->text, "    depth  stack of thread %u\n", failure->stack.thread);
    append_stack(page->text, &failure->stack);
}

static void append_fatal_signal(struct page *page, const foldt_outcome *outcome)
{
    g_autofree char *line =
        g_strdup_printf("the program was killed by signal %d (%s)", outcome->status - 128,
                        g_strsignal(outcome->status - 128));
    page_append_line(page, STYLE_ALARM, line);
    for (unsigned i = 0; i < outcome->final_stacks->len; i++) {
        const struct stack_report *stack =
            &g_array_index(outcome->final_stacks, struct stack_report, i);
        g_string_append_printf(page->text, "    depth  final stack of thread %u\n", stack->thread);
        append_stack(page->text, stack);
    }
    if (outcome->why_partial)
        g_string_append_printf(page->text, "  frames are left out: %s\n", outcome->why_partial);
}

static void append_problems(struct page *page, const foldt_outcome *outcome)
{
    if (outcome->end == FOLDT_END_FAILED)
        append_failure(page, &outcome->failure);
    if (outcome->end == FOLDT_END_SIGNAL)
        append_fatal_signal(page, outcome);
    for (unsigned i = 0; i < outcome->results->len; i++) {
        const foldt_result *result = outcome->results->pdata[i];
        if (!result->shortfall)
            continue;
        g_autoptr(GString) line = g_string_new(result->monitor);
        text_append_printable(g_string_append(line, ": "), result->shortfall);
        page_append_line(page, STYLE_ALARM, line->str);
    }
}

static void append_result(struct page *page, const foldt_result *result, size_t monitor)
{
    GString *out = page->text;
    page_append_line(page, STYLE_BOLD, result->monitor);
    if (result->stream && page->splice)
        page->splice(page, monitor);
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        g_autofree char *title = page_title(page, field->name);
        if (field->table && !is_shown(field->table))
            continue;
        if (!field->table || result->fields->len > 1) {
            g_string_append(out, "  ");
            text_append_printable(out, title);
            g_string_append(out, field->table ? ":\n" : ": ");
        }
        if (field->table) {
            (field->table->shape == SHAPE_TREE ? page_append_tree
                                               : page_append_table)(page, field->table);
        } else {
            page_append_named(page, out, field->is_of_time ? "nanoseconds" : field->name,
                              field->value);
            g_string_append_c(out, '\n');
        }
    }
    g_string_append_c(out, '\n');
}

static void append_summary(struct page *page, const foldt_outcome *outcome)
{
    static const char *const ends[] = {
        [FOLDT_END_EXIT] = "the program exited",
        [FOLDT_END_SIGNAL] = "the program was killed",
        [FOLDT_END_FAILED] = "a collect failed",
        [FOLDT_END_SLICE] = "end of the slice",
        [FOLDT_END_DETACHED] = "detached before the end",
        [FOLDT_END_TRUNCATED] = "the trace is truncated",
    };
    g_autoptr(GString) line = g_string_new(NULL);
    page_append_value(page, line, FOLDT_VALUE(outcome->events));
    g_string_append(line, outcome->events == 1 ? " event" : " events");
    if (outcome->lost)
        g_string_append_printf(line, ", and %" PRIu64 " lost", outcome->lost);
    if (outcome->dormant_seconds > 0)
        g_string_append_printf(line, " in %.3g%% of the time", 100 * outcome_share(outcome));
    if (outcome->is_preview)
        g_string_append(line, " so far");
    else
        g_string_append_printf(line, "; %s",
                               outcome->end == FOLDT_END_EXIT && outcome->status < 0
                                   ? "the program ended"
                                   : ends[outcome->end]);
    if (outcome->end == FOLDT_END_EXIT && outcome->status >= 0)
        g_string_append_printf(line, " with status %d", outcome->status);
    page_append_line(page, outcome->lost ? STYLE_ALARM : STYLE_DIM, line->str);
    g_string_append(page->text, outcome->status < 0 ? "\n" : "");
}

/* The lines that it takes if no table shows more than so many rows. Each result has a title and a
 * blank line; each table a name, a header and perhaps a closing note. */
static size_t lines_needed(const foldt_outcome *outcome, size_t most)
{
    size_t lines = 1;
    for (unsigned i = 0; i <= outcome->results->len; i++) {
        const foldt_result *result =
            i < outcome->results->len ? outcome->results->pdata[i] : outcome->stats;
        lines += result ? 2 + result->fields->len : 0;
        for (unsigned j = 0; result && j < result->fields->len; j++) {
            const foldt_table *table = result_field(result, j)->table;
            if (table && is_shown(table))
                lines += 1 + MIN(MAX(table_height(table), 1), most + 1);
        }
    }
    return lines;
}

/* What a short table does not need goes to the others. */
static size_t rows_for_each_table(const foldt_outcome *outcome, int rows)
{
    size_t most = (size_t)rows;
    while (most > 1 && lines_needed(outcome, most) > (size_t)rows)
        most--;
    return most;
}

static bool write_text(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    page->table_rows = page->rows ? rows_for_each_table(outcome, page->rows) : 0;
    size_t start = page->text->len;
    append_problems(page, outcome);
    if (page->text->len > start)
        g_string_append_c(page->text, '\n');
    for (unsigned i = 0; i < outcome->results->len; i++) {
        const foldt_result *result = outcome->results->pdata[i];
        if (!result->stream || page->splice || result->fields->len > 0)
            append_result(page, result, i);
    }
    if (outcome->stats)
        append_result(page, outcome->stats, 0);
    if (!outcome->is_comparison)
        append_summary(page, outcome);
    return true;
}

char *foldt_outcome_text(const foldt_outcome *outcome, bool with_results)
{
    struct page page = {.text = g_string_new(NULL)};
    if (with_results)
        write_text(&page, outcome, NULL);
    else
        append_problems(&page, outcome);
    return g_string_free(page.text, false);
}

static void append_row(GString *out, const char *const *columns, const foldt_value *values,
                       bool first)
{
    if (columns_are_calls(columns))
        append_call_row(out, values);
    else
        append_streamed_row(out, columns, values, first);
}

const struct format text_format = {
    .name = "text", .extension = "txt", .live_rows = true, .row = append_row, .write = write_text};
