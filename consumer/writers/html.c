/* The report: one page that holds its data, its style and its script. */

#include "writers/graph.h"
#include "writers/json.h"
#include "writers/kept_rows.h"
#include "writers/report_data.h"
#include "writers/whole_run.h"

#define SLICES_WITH_RESULTS 120
#define SLICES 5000

static const char style[] = {
#include "report.css.inc"
    0};

static const char script[] = {
#include "report.js.inc"
    0};

struct report {
    json_t *slices;       /* in brief */
    json_t *latest;       /* in full */
    json_int_t first;     /* the number of the oldest slice kept */
    foldt_outcome *whole; /* NULL unless there are slices */
    GPtrArray *slice_rows;
    GPtrArray *all_rows; /* NULL during the first slice, whose rows are all that there are */
};

static struct report *report_of(struct page *page)
{
    if (!page->kept)
        page->kept = g_memdup2(&(struct report){json_array(), NULL, 1, NULL, kept_rows_new(), NULL},
                               sizeof(struct report));
    return page->kept;
}

static void take_row(struct page *page, size_t monitor, const char *const *columns,
                     const foldt_value *values)
{
    const struct report *report = report_of(page);
    kept_rows_add(report->slice_rows, monitor, columns, values);
    if (report->all_rows)
        kept_rows_add(report->all_rows, monitor, columns, values);
}

static void take(struct page *page, const foldt_outcome *outcome)
{
    struct report *report = report_of(page);
    if (report->whole || outcome->end == FOLDT_END_SLICE || outcome->end == FOLDT_END_FAILED) {
        g_autoptr(foldt_outcome) before = report->whole;
        report->whole = whole_run_add(before, outcome);
    }
    json_decref(report->latest);
    report->latest = report_data(outcome, report->slice_rows, true);
    json_array_append_new(report->slices, report_data(outcome, report->slice_rows, false));
    if (report->all_rows)
        g_ptr_array_unref(report->slice_rows);
    else
        report->all_rows = report->slice_rows;
    report->slice_rows = kept_rows_new();
    size_t count = json_array_size(report->slices);
    json_t *old = count > SLICES_WITH_RESULTS
                      ? json_array_get(report->slices, count - SLICES_WITH_RESULTS - 1)
                      : NULL;
    json_array_clear(json_object_get(old, "results"));
    json_object_del(old, "failure");
    json_object_del(old, "subject");
    report->first += count > SLICES && json_array_remove(report->slices, 0) == 0;
}

static void forget(void *kept)
{
    g_autofree struct report *report = kept;
    foldt_outcome_free(report->whole);
    g_ptr_array_unref(report->slice_rows);
    g_clear_pointer(&report->all_rows, g_ptr_array_unref);
    json_decref(report->slices);
    json_decref(report->latest);
}

/* Without Graphviz, a graph is still a table. */
static void lay_out(json_t *table)
{
    const char *source = json_string_value(json_object_get(table, "dot"));
    g_autoptr(GString) svg = g_string_new(NULL);
    g_autoptr(foldt_error) error = NULL;
    if (source && graph_lay_out(svg, source, &error))
        json_object_set_new(table, "svg", json_text(svg->str));
    else if (source)
        json_object_set_new(table, "trouble", json_text(foldt_error_message(error)));
    json_object_del(table, "dot");
}

static void lay_out_all(const json_t *outcome)
{
    const json_t *results = json_object_get(outcome, "results");
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *tables = json_object_get(json_array_get(results, i), "tables");
        for (size_t j = 0; j < json_array_size(tables); j++)
            lay_out(json_array_get(tables, j));
    }
}

/* Escapes "<", so that the data cannot close its script element. */
static int append_data(const char *bytes, size_t count, void *out)
{
    for (const char *end = bytes + count; bytes < end; bytes++) {
        if (*bytes == '<')
            g_string_append(out, "\\u003c");
        else
            g_string_append_c((GString *)out, *bytes);
    }
    return 0;
}

static bool write_html(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)outcome, (void)error;
    const struct report *report = page->kept;
    json_auto_t *whole = report->whole ? report_data(report->whole, report->all_rows, true) : NULL;
    lay_out_all(report->latest);
    lay_out_all(whole);
    json_t *slices = json_copy(report->slices);
    json_array_set(slices, json_array_size(slices) - 1, report->latest);
    json_auto_t *data =
        json_pack("{ss sI so sO*}", "version", foldt_version(), "first", report->first, "slices",
                  slices, "whole", json_object_get(whole, "results"));
    g_string_append_printf(
        page->text,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
        "style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:\">\n"
        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
        "<link rel=\"icon\" href=\"data:,\">\n<title>foldt</title>\n<style>\n%s</style>\n"
        "<body>\n<noscript>This report needs JavaScript.</noscript>\n<script "
        "type=\"application/json\" id=\"data\">",
        style);
    json_dump_callback(data, append_data, page->text, JSON_COMPACT);
    g_string_append_printf(page->text, "</script>\n<script>\n%s</script>\n</html>\n", script);
    return true;
}

const struct format html_format = {.name = "html",
                                   .extension = "html",
                                   .one_outcome = true,
                                   .write = write_html,
                                   .take = take,
                                   .take_row = take_row,
                                   .forget = forget};
