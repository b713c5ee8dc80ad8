/* Reads outcomes back from foldt's JSON. */
#include "results/parse.h"

#include <jansson.h>
#include <string.h>

#include "base/text.h"
#include "results/saved.h"

#define MONITOR_LIMIT 10000
#define FIELD_LIMIT 10000 /* in one result */
#define COLUMN_LIMIT 1000
#define NAME_LIMIT 1000 /* bytes, for any of those three */

static foldt_value value_of(const json_t *json)
{
    return json_is_string(json)    ? FOLDT_VALUE(json_string_value(json))
           : json_is_integer(json) ? FOLDT_VALUE((int64_t)json_integer_value(json))
           : json_is_real(json)    ? FOLDT_VALUE(json_real_value(json))
           : json_is_boolean(json) ? FOLDT_VALUE((bool)json_is_true(json))
                                   : (foldt_value){0};
}

static enum shape shape_of(char *const *columns)
{
    g_autofree char *all = g_strjoinv(",", (GStrv)columns);
    return strcmp(all, "from,to,count") == 0                              ? SHAPE_GRAPH
           : strcmp(all, "name,file,line,count") == 0                     ? SHAPE_LINES
           : strcmp(all, "function,file,line,calls") == 0                 ? SHAPE_FUNCTIONS
           : strcmp(all, "name,file,line,column,decision,way,count") == 0 ? SHAPE_BRANCHES
           : g_str_has_prefix(all, "id,parent,name,") && !columns[4]      ? SHAPE_TREE
                                                                          : SHAPE_PLAIN;
}

static int rank_of(const char *column)
{
    static const char *const leading[] = {"id",    "parent", "from",  "to",   "name", "port",
                                          "depth", "args",   "lacks", "file", "line"};
    int rank = 0;
    while (rank < (int)G_N_ELEMENTS(leading) && strcmp(column, leading[rank]) != 0)
        rank++;
    return rank;
}

static int by_rank(const void *left, const void *right)
{
    const char *a = *(char *const *)left, *b = *(char *const *)right;
    return rank_of(a) != rank_of(b) ? rank_of(a) - rank_of(b) : strcmp(a, b);
}

/* Restores the column order after `jq -S` and the like, since the key columns must come first. */
static void restore_column_order(GStrv columns)
{
    size_t count = g_strv_length(columns);
    for (size_t i = 1; i < count; i++) {
        if (strcmp(columns[i - 1], columns[i]) > 0)
            return;
    }
    qsort(columns, count, sizeof *columns, by_rank);
}

/* An aggregation names its keys, and those of a histogram's ranges follow them. */
static void put_first(GStrv columns, const json_t *keys)
{
    size_t count = json_array_size(keys), placed = 0;
    for (size_t i = 0; keys && i < count + 2 && columns[placed]; i++) {
        const char *name = i < count    ? json_string_value(json_array_get(keys, i))
                           : i == count ? "from"
                                        : "to";
        size_t at = placed;
        while (columns[at] && g_strcmp0(columns[at], name) != 0)
            at++;
        char *found = columns[at];
        if (found) {
            memmove(columns + placed + 1, columns + placed, (at - placed) * sizeof *columns);
            columns[placed++] = found;
        }
    }
}

/* The JSON of an empty table has no column names. */
static void add_table(foldt_result *result, const char *name, const json_t *rows,
                      const json_t *aggregation)
{
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    const char *key = NULL;
    json_t *cell = NULL;
    json_object_foreach (json_array_get(rows, 0), key, cell)
        g_strv_builder_add(names, key);
    g_auto(GStrv) columns = g_strv_builder_end(names);
    if (!aggregation)
        restore_column_order(columns);
    put_first(columns, json_object_get(aggregation, "keys"));
    foldt_table *table =
        foldt_table_new(result, name, *columns ? (const char *const *)columns : FOLDT_LIST(""));
    table->shape = shape_of(table->columns);
    g_autofree foldt_value *values = g_new(foldt_value, table->width);
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; i < table->width; i++)
            values[i] = value_of(json_object_get(json_array_get(rows, row), table->columns[i]));
        foldt_table_append(table, values, table->width);
    }
}

static uint64_t count_of(const json_t *json, const char *key)
{
    long double number = value_number(value_of(json_object_get(json, key)));
    return (uint64_t)CLAMP(number, 0, INT64_MAX);
}

static double seconds_of(const json_t *json, const char *key)
{
    double seconds = json_number_value(json_object_get(json, key));
    return CLAMP(seconds, 0, 1e15);
}

static foldt_outcome *outcome_of(const json_t *json)
{
    foldt_outcome *outcome = outcome_new();
    for (int end = 0; end_names[end]; end++) {
        if (g_strcmp0(json_string_value(json_object_get(json, "end")), end_names[end]) == 0)
            outcome->end = (enum foldt_end)end;
    }
    const json_t *status = json_object_get(json, "status");
    outcome->status = json_is_number(status) ? (int)CLAMP(json_number_value(status), -1, 255) : -1;
    outcome->events = count_of(json, "events");
    outcome->lost = count_of(json, "lost");
    const json_t *duty = json_object_get(json, "duty");
    outcome->traced_seconds = seconds_of(duty, "traced_seconds");
    outcome->dormant_seconds = seconds_of(duty, "dormant_seconds");
    const char *monitor = NULL, *name = NULL;
    json_t *fields = NULL, *field = NULL;
    json_object_foreach (json_object_get(json, "results"), monitor, fields) {
        foldt_result *result = outcome_add_result(outcome, monitor, NULL);
        json_object_foreach (fields, name, field) {
            if (json_is_array(field))
                add_table(
                    result, name, field,
                    json_object_get(json_object_get(json_object_get(json, "aggregations"), monitor),
                                    name));
            else
                foldt_result_value(result, name, value_of(field));
        }
    }
    aggregations_restore(outcome, json_object_get(json, "aggregations"));
    const json_t *cut = json_object_get(json, "cut"), *warnings = json_object_get(json, "warnings");
    for (size_t i = 0; i < json_array_size(cut); i++) {
        monitor = json_string_value(json_array_get(cut, i));
        foldt_result *result = monitor ? outcome_result(outcome, monitor) : NULL;
        if (result)
            result->is_cut = true;
    }
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *text = json_string_value(json_array_get(warnings, i));
        if (text)
            g_ptr_array_add(outcome->warnings, (char *)outcome_keep(outcome, text));
    }
    return outcome;
}

/* A missing cell still takes memory, so a table must not be too sparse. */
static bool is_dense_enough(const json_t *rows)
{
    size_t cells = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        cells += json_object_size(json_array_get(rows, i)) + 1;
    return json_object_size(json_array_get(rows, 0)) * json_array_size(rows) <= 16 * cells;
}

/* Refuses what would take time or memory out of all proportion to the file. */
static bool check_sizes(json_t *results, const char *path, foldt_error **error)
{
    if (json_object_size(results) > MONITOR_LIMIT)
        return fail(error, "%s has the results of more than %d monitors", path, MONITOR_LIMIT);
    const char *monitor = NULL, *name = NULL, *column = NULL;
    json_t *fields = NULL, *field = NULL;
    json_object_foreach (results, monitor, fields) {
        if (json_object_size(fields) > FIELD_LIMIT)
            return fail(error, "%s: %s has more than %d fields; make them the rows of a table",
                        path, monitor, FIELD_LIMIT);
        json_object_foreach (fields, name, field) {
            json_t *columns = json_array_get(field, 0), *cell = NULL;
            size_t longest = MAX(strlen(monitor), strlen(name));
            json_object_foreach (columns, column, cell)
                longest = MAX(longest, strlen(column));
            if (longest > NAME_LIMIT)
                return fail(error,
                            "%s names a monitor, a field or a column with more than %d bytes", path,
                            NAME_LIMIT);
            if (json_object_size(columns) > COLUMN_LIMIT)
                return fail(error, "%s: \"%s\" of %s has more than %d columns", path, name, monitor,
                            COLUMN_LIMIT);
            if (!is_dense_enough(field))
                return fail(error, "%s: the rows of \"%s\" of %s lack most of its columns", path,
                            name, monitor);
        }
    }
    return true;
}

foldt_outcome *outcome_parse(const char *path, foldt_error **error)
{
    g_autofree char *text = text_read(path, error);
    if (!text)
        return NULL;
    json_error_t cause;
    json_auto_t *json = json_loads(text, JSON_DISABLE_EOF_CHECK, &cause);
    if (!json && json_error_code(&cause) == json_error_numeric_overflow)
        json = json_loads(text, JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &cause);
    const char *rest =
        json ? text + cause.position + strspn(text + cause.position, " \t\n\x1a") : "";
    json_t *results = json_object_get(json, "results");
    double version = json_number_value(json_object_get(json, "format"));
    if (!json)
        fail(error, "%s:%d: %s; it should be a file from -o FILE.json", path, cause.line,
             *text ? cause.text : "the file is empty");
    else if (!json_is_object(results) || version < 1)
        fail(error, "%s is JSON, but has no results of foldt's", path);
    else if (version > 1)
        fail(error, "%s was written by a newer foldt; upgrade", path);
    else if (*rest)
        fail(error, "%s has more than one fold; take one line of it, or leave out --every", path);
    else if (check_sizes(results, path, error))
        return outcome_of(json);
    return NULL;
}
