/* Prometheus's text format. Every number of every result is a series of the family foldt_result,
 * told apart by its labels. What adds up is also in a family of its own. */
#include <math.h>
#include <string.h>

#include "results/counters.h"
#include "results/series.h"
#include "writers/format.h"

struct series {
    GPtrArray *order;
    GHashTable *sums; /* a long double for each set of labels */
    size_t omitted;
};

static bool has_number(foldt_value value)
{
    return value_is_number(value) || value.kind == FOLDT_KIND_BOOL;
}

/* Rows with the same labels add up. */
static void add(struct series *series, const GString *labels, foldt_value value)
{
    long double *sum = g_hash_table_lookup(series->sums, labels->str);
    if (!sum) {
        g_ptr_array_add(series->order, g_strdup(labels->str));
        g_hash_table_insert(series->sums, series->order->pdata[series->order->len - 1],
                            sum = g_new0(long double, 1));
    }
    *sum += value.kind == FOLDT_KIND_BOOL ? value.truth : value_number(value);
}

static void add_table(struct series *series, GString *labels, const foldt_table *table, size_t room)
{
    if (table->shape == SHAPE_TREE || shape_goes_with_source(table->shape))
        return;
    g_auto(GStrv) names = label_names(table->columns);
    size_t keys = table_key_columns(table), common = labels->len, values = table->width - keys;
    size_t rows = MIN(table_height(table), room / MAX(values, 1));
    series->omitted += (table_height(table) - rows) * MAX(values, 1);
    for (size_t row = 0; row < rows; row++) {
        const foldt_value *cells = table_row(table, row);
        labels_append_values(g_string_truncate(labels, common), names, cells, keys);
        if (values == 0)
            add(series, labels, FOLDT_VALUE(1));
        for (size_t i = keys, keyed = labels->len; i < table->width; i++) {
            labels_append(g_string_truncate(labels, keyed), "column", table->columns[i]);
            if (has_number(cells[i]))
                add(series, labels, cells[i]);
        }
    }
}

static void gather(struct series *series, const foldt_outcome *outcome)
{
    size_t tables = 0, scalars = 0;
    EACH_FIELD (result, field, outcome)
        ++*(field->table ? &tables : &scalars);
    size_t room = (SERIES_LIMIT - MIN(scalars, SERIES_LIMIT)) / MAX(tables, 1);
    EACH_FIELD (result, field, outcome) {
        g_autoptr(GString) labels = g_string_new(NULL);
        labels_append(labels, "monitor", result->monitor);
        labels_append(labels, "result", field->name);
        if (field->table)
            add_table(series, labels, field->table, room);
        else if (has_number(field->value) && series->order->len < SERIES_LIMIT)
            add(series, labels, field->value);
        else
            series->omitted += has_number(field->value);
    }
}

static void append_sample(GString *out, const char *name, const char *labels, long double number)
{
    char digits[G_ASCII_DTOSTR_BUF_SIZE];
    g_string_append_printf(
        out, "foldt_%s%s%s%s %s\n", name, *labels ? "{" : "", labels, *labels ? "}" : "",
        isnan(number)   ? "NaN"
        : isinf(number) ? (number > 0 ? "+Inf" : "-Inf")
                        : g_ascii_formatd(digits, sizeof digits, "%.16g", (double)number));
}

static void append_heading(GString *out, const char *name, const char *help, const char *type)
{
    g_string_append_printf(out, "# HELP foldt_%s %s\n# TYPE foldt_%s %s\n", name, help, name, type);
}

static void append_family(GString *out, const char *name, const char *help)
{
    append_heading(out, name, help, g_str_has_suffix(name, "_total") ? "counter" : "gauge");
}

static void append_distribution(GString *out, const struct family *family,
                                const struct counter *counter, long double unit)
{
    g_autofree char *bucket = g_strconcat(family->name, "_bucket", NULL),
                    *sum = g_strconcat(family->name, "_sum", NULL),
                    *count = g_strconcat(family->name, "_count", NULL);
    g_autoptr(GString) labels = g_string_new(NULL);
    uint64_t within = 0;
    for (unsigned i = 0; family->type == FAMILY_HISTOGRAM && i <= family->bounds->len; i++) {
        char bound[G_ASCII_DTOSTR_BUF_SIZE] = "+Inf";
        if (i < family->bounds->len)
            g_ascii_formatd(bound, sizeof bound, "%.15g",
                            (double)(g_array_index(family->bounds, long double, i) / unit));
        within = i < family->bounds->len ? within + counter->buckets[i] : counter->count;
        labels_append(g_string_assign(labels, counter->labels), "le", bound);
        append_sample(out, bucket, labels->str, within);
    }
    append_sample(out, sum, counter->labels, counter->sum / unit);
    append_sample(out, count, counter->labels, counter->count);
}

/* Returns how many series it leaves out. */
static size_t append_counters(GString *out, const struct family *family)
{
    static const char *const types[] = {[FAMILY_COUNTER] = "counter",
                                        [FAMILY_SUMMARY] = "summary",
                                        [FAMILY_HISTOGRAM] = "histogram"};
    if (family->is_void)
        return family->omitted + family->counters->len;
    long double unit = family->is_of_time ? 1e9L : 1;
    append_heading(out, family->name, family->help, types[family->type]);
    for (unsigned i = 0; i < family->counters->len; i++) {
        const struct counter *counter = family->counters->pdata[i];
        if (family->type == FAMILY_COUNTER)
            append_sample(out, family->name, counter->labels, counter->sum / unit);
        else
            append_distribution(out, family, counter, unit);
    }
    return family->omitted;
}

static void append_metric(GString *out, const char *name, const char *help, long double number)
{
    append_family(out, name, help);
    append_sample(out, name, "", number);
}

static void append_costs(GString *out, const foldt_table *monitors, size_t column, const char *name,
                         const char *help)
{
    append_family(out, name, help);
    for (size_t row = 0; row < table_height(monitors); row++) {
        g_autoptr(GString) labels = g_string_new(NULL);
        labels_append(labels, "monitor", table_row(monitors, row)[0].text);
        append_sample(out, name, labels->str, value_number(table_row(monitors, row)[column]));
    }
}

static bool write_prometheus(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    (void)error;
    GString *out = page->text;
    g_autoptr(GPtrArray) order = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) sums = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    struct series series = {order, sums, 0};
    gather(&series, outcome);
    append_family(out, "result", "A number of a monitor's result, since its fold began.");
    for (unsigned i = 0; i < order->len; i++)
        append_sample(out, "result", order->pdata[i],
                      *(long double *)g_hash_table_lookup(sums, order->pdata[i]));
    for (unsigned i = 0; outcome->counters && i < outcome->counters->families->len; i++)
        series.omitted += append_counters(out, outcome->counters->families->pdata[i]);
    const struct totals *totals = &outcome->totals;
    append_metric(out, "omitted_series", "Series of results that did not fit the limit.",
                  series.omitted);
    append_metric(out, "events_total", "Events folded.", totals->events);
    append_metric(out, "lost_events_total", "Events lost.", totals->lost);
    if (totals->traced_ns > 0) {
        append_metric(out, "traced_seconds_total", "Time in the windows of --duty.",
                      totals->traced_ns / 1e9L);
        append_metric(out, "dormant_seconds_total", "Time between them.",
                      totals->dormant_ns / 1e9L);
    }
    append_metric(out, "stalls_total", "Waits of the program for room in a ring.", totals->stalls);
    append_metric(out, "stalled_seconds_total", "The time of those waits.",
                  totals->stalled_ns / 1e9L);
    if (outcome->stats) {
        const foldt_table *monitors = result_field_named(outcome->stats, "monitors")->table;
        append_costs(out, monitors, 1, "monitor_seconds_total",
                     "Time in collect, since the fold began.");
        append_costs(out, monitors, 2, "monitor_peak_bytes",
                     "The most that the monitor's arenas have held.");
    }
    return true;
}

const struct format prometheus_format = {
    .name = "prometheus", .extension = "prom", .one_outcome = true, .write = write_prometheus};
