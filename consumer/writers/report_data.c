/* The report's data. */
#include "writers/report_data.h"

#include <math.h>

#include "base/text.h"
#include "results/tree.h"
#include "writers/coverage.h"
#include "writers/graph.h"
#include "writers/json.h"
#include "writers/kept_rows.h"
#include "writers/sources.h"

#define BRIEF_ROWS 40
#define BRIEF_NODES 300
#define NODES 20000
#define LINES 50000
#define DRAWN_ARCS 50
#define SOURCE_BYTES (2 << 20) /* for all the files of one table */

static json_t *number_json(long double number)
{
    return !isfinite(number)                                    ? json_null()
           : fabsl(number) < 0x1p53 && number == truncl(number) ? json_integer((json_int_t)number)
                                                                : json_real((double)number);
}

static json_t *value_json(foldt_value value)
{
    return value.kind == FOLDT_KIND_TEXT   ? json_text(value.text)
           : value.kind == FOLDT_KIND_BOOL ? json_boolean(value.truth)
           : value_is_number(value)        ? number_json(value_number(value))
                                           : json_null();
}

static json_t *texts_json(char *const *texts)
{
    json_t *list = json_array();
    for (; *texts; texts++)
        json_array_append_new(list, json_text(*texts));
    return list;
}

/* A pruned node's amount stays in its parent's total. Sources are read only with `views`. */
static void add_tree(json_t *field, const foldt_table *table, size_t limit, const GPtrArray *views)
{
    g_autoptr(GArray) places = g_array_new(false, false, sizeof(foldt_line));
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    g_autoptr(GHashTable) numbers = text_table_new();
    json_t *names = json_array(), *nodes = json_array();
    for (uint32_t place = 0, shown = tree_prune(&tree, limit); place < shown; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        unsigned number;
        if (text_number(numbers, node->name, &number)) {
            json_array_append_new(names, json_text(node->name));
            g_array_append_val(places, node->place);
        }
        json_array_append_new(nodes, json_pack("[IIo]", (json_int_t)node->depth,
                                               (json_int_t)number - 1, number_json(node->total)));
    }
    json_object_set_new(field, "names", names);
    json_object_set_new(field, "nodes", nodes);
    json_object_set_new(field, "places", sources_of_procedures(views, places));
}

/* A line's number and count; then, if it has decisions, how many ways it has, and those not taken.
 */
static json_t *line_json(const struct covered_line *line)
{
    json_t *entry = json_pack("[Io]", (json_int_t)line->number, number_json(line->count));
    if (line->ways)
        json_array_append_new(entry, json_integer(line->ways->len));
    for (unsigned i = 0; line->ways && i < line->ways->len; i++) {
        const foldt_value *way = line->ways->pdata[i];
        if (value_number(way[BRANCHES_COUNT]) <= 0)
            json_array_append_new(entry, json_pack("[oo]", value_json(way[BRANCHES_WAY]),
                                                   value_json(way[BRANCHES_COLUMN])));
    }
    return entry;
}

/* For each file, its text if it can be had, and its lines with their counts. */
static void add_files(json_t *field, const foldt_table *table, const foldt_outcome *outcome)
{
    g_autoptr(GArray) covered =
        coverage_by_file(outcome, table->shape == SHAPE_LINES ? table : NULL);
    json_t *files = json_object();
    size_t room = SOURCE_BYTES, height = 0;
    EACH_COVERED (covered_file, file, covered) {
        size_t count = MIN(file->lines->len, LINES - MIN(height, LINES));
        height += file->lines->len;
        if (count == 0)
            continue;
        json_t *lines = json_array();
        for (size_t i = 0; i < count; i++)
            json_array_append_new(lines,
                                  line_json(&g_array_index(file->lines, struct covered_line, i)));
        g_autofree char *key = g_utf8_make_valid(file->path, -1),
                        *source = source_read(outcome->views, file->path, &room);
        json_object_set_new(files, key,
                            json_pack("{so so}", "source", source ? json_text(source) : json_null(),
                                      "lines", lines));
    }
    json_object_set_new(field, "height", json_integer((json_int_t)height));
    json_object_set_new(field, "files", files);
}

static void add_rows(json_t *field, const foldt_table *table, size_t limit)
{
    json_t *rows = json_array();
    long double total = table->left_out;
    for (size_t i = 0; i < table_height(table); i++) {
        total += value_number(table_row(table, i)[table->width - 1]);
        if (i < limit)
            json_array_append_new(rows, json_array());
        for (size_t column = 0; i < limit && column < table->width; column++)
            json_array_append_new(json_array_get(rows, i), value_json(table_row(table, i)[column]));
    }
    json_object_set_new(field, "rows", rows);
    if (table->has_shares || table->shape == SHAPE_GRAPH)
        json_object_set_new(field, "total", number_json(total));
}

static json_t *table_json(const char *name, foldt_table *table, const foldt_outcome *outcome,
                          bool full)
{
    static const char *const shapes[] = {"table", "histogram", "graph", "tree",
                                         "lines", "ranges",    "table", "lines"};
    g_auto(GStrv) columns = table_columns_with_units(table);
    json_t *field =
        json_pack("{so ss so sI}", "name", json_text(name), "shape", shapes[table->shape],
                  "columns", texts_json(columns), "height", (json_int_t)table_height(table));
    if (full && table->shape == SHAPE_GRAPH && table_height(table)) {
        g_autofree char *dot = graph_source(table, DRAWN_ARCS);
        json_object_set_new(field, "dot", json_text(dot));
        json_object_set_new(field, "drawn",
                            json_integer((json_int_t)MIN(table_height(table), DRAWN_ARCS)));
    }
    if (table->shape == SHAPE_TREE)
        add_tree(field, table, full ? NODES : BRIEF_NODES,
                 full && outcome->end != FOLDT_END_SLICE ? outcome->views : NULL);
    else if (table->shape != SHAPE_LINES && table->shape != SHAPE_BRANCHES)
        add_rows(field, table, full ? REPORT_ROWS : BRIEF_ROWS);
    else if (full)
        add_files(field, table, outcome);
    return field;
}

static json_t *stream_json(const GPtrArray *streams, const foldt_result *result, size_t monitor,
                           bool full)
{
    uint64_t height = 0;
    json_t *rows = kept_rows_json(streams, monitor, full ? SIZE_MAX : BRIEF_ROWS, &height);
    return json_pack("{so ss so sI so}", "name", json_text(result->stream), "shape", "table",
                     "columns", texts_json(result->columns), "height", (json_int_t)height, "rows",
                     rows);
}

static json_t *result_json(const GPtrArray *streams, const foldt_result *result, size_t monitor,
                           const foldt_outcome *outcome, bool full)
{
    json_t *scalars = json_array(), *tables = json_array();
    if (result->stream)
        json_array_append_new(tables, stream_json(streams, result, monitor, full));
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        g_autofree char *title = g_strconcat(field->name, field->is_of_time ? "_ns" : "", NULL);
        /* Branches are shown with the lines, if there are any. */
        if (field->table && field->table->shape == SHAPE_BRANCHES &&
            coverage_main_table(outcome, NULL))
            continue;
        if (field->table)
            json_array_append_new(tables, table_json(field->name, field->table, outcome, full));
        else
            json_array_append_new(scalars,
                                  json_pack("[oo]", json_text(title), value_json(field->value)));
    }
    for (unsigned i = 0; result->drawings && i < result->drawings->fields->len; i++) {
        const struct field *field = result_field(result->drawings, i);
        g_autofree char *title = g_strconcat(field->name, ", drawn", NULL);
        json_array_append_new(tables, table_json(title, field->table, outcome, full));
    }
    return json_pack("{so so so so}", "monitor", json_text(result->monitor), "help",
                     json_text(result->help), "scalars", scalars, "tables", tables);
}

json_t *report_data(const foldt_outcome *outcome, const GPtrArray *streams, bool full)
{
    g_autoptr(GString) summary = g_string_new("{");
    json_append_summary(summary, outcome);
    json_t *data = json_loads(g_string_append_c(summary, '}')->str, JSON_DECODE_INT_AS_REAL, NULL),
           *results = json_array();
    for (unsigned i = 0; i < outcome->results->len; i++)
        json_array_append_new(results,
                              result_json(streams, outcome->results->pdata[i], i, outcome, full));
    if (outcome->stats)
        json_array_append_new(results, result_json(streams, outcome->stats, 0, outcome, full));
    json_object_set_new(data, "results", results);
    json_object_set_new(data, "seconds", json_real(outcome->seconds));
    json_object_set_new(data, "subject", json_text(outcome->subject));
    return data;
}
