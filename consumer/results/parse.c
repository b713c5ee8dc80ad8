/* Reads outcomes back from foldt's JSON. */
#include "results/parse.h"

#include <jansson.h>
#include <string.h>

#include "base/text.h"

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
    return strcmp(all, "from,to,count") == 0                         ? SHAPE_GRAPH
           : strcmp(all, "name,file,line,count") == 0                ? SHAPE_LINES
           : g_str_has_prefix(all, "id,parent,name,") && !columns[4] ? SHAPE_TREE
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

/* Undoes what `jq -S` and its like do, since the order says what a row is about. */
static void unsort(GStrv columns)
{
    size_t count = g_strv_length(columns);
    for (size_t i = 1; i < count; i++) {
        if (strcmp(columns[i - 1], columns[i]) > 0)
            return;
    }
    qsort(columns, count, sizeof *columns, by_rank);
}

/* A table without rows does not show its columns. */
static void add_table(foldt_result *result, const char *name, const json_t *rows)
{
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    const char *key = NULL;
    json_t *cell = NULL;
    json_object_foreach (json_array_get(rows, 0), key, cell)
        g_strv_builder_add(names, key);
    g_auto(GStrv) columns = g_strv_builder_end(names);
    unsort(columns);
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

static foldt_outcome *outcome_of(const json_t *json)
{
    foldt_outcome *outcome = outcome_new();
    for (int end = 0; end_names[end]; end++) {
        if (g_strcmp0(json_string_value(json_object_get(json, "end")), end_names[end]) == 0)
            outcome->end = (enum foldt_end)end;
    }
    const json_t *status = json_object_get(json, "status");
    outcome->status = json_is_number(status) ? (int)CLAMP(json_number_value(status), -1, 255) : -1;
    outcome->events =
        (uint64_t)CLAMP(value_number(value_of(json_object_get(json, "events"))), 0, INT64_MAX);
    outcome->lost =
        (uint64_t)CLAMP(value_number(value_of(json_object_get(json, "lost"))), 0, INT64_MAX);
    const char *monitor = NULL, *name = NULL;
    json_t *fields = NULL, *field = NULL;
    json_object_foreach (json_object_get(json, "results"), monitor, fields) {
        foldt_result *result = outcome_add_result(outcome, monitor, NULL);
        json_object_foreach (fields, name, field) {
            if (json_is_array(field))
                add_table(result, name, field);
            else
                foldt_result_value(result, name, value_of(field));
        }
    }
    size_t i = 0;
    json_array_foreach(json_object_get(json, "cut"), i, field)
    {
        foldt_result *result =
            json_is_string(field) ? outcome_result(outcome, json_string_value(field)) : NULL;
        if (result)
            result->is_cut = true;
    }
    json_array_foreach(json_object_get(json, "warnings"), i, field)
    {
        if (json_is_string(field))
            g_ptr_array_add(outcome->warnings,
                            (char *)outcome_keep(outcome, json_string_value(field)));
    }
    return outcome;
}

/* A cell that is missing is null, but takes room. */
static bool is_table(const json_t *rows)
{
    size_t cells = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        cells += json_object_size(json_array_get(rows, i)) + 1;
    return json_object_size(json_array_get(rows, 0)) * json_array_size(rows) <= 16 * cells;
}

static bool has_short_keys(json_t *object)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        if (strlen(json_object_iter_key(at)) > NAME_LIMIT)
            return false;
    }
    return true;
}

/* Refuses what would take time or memory out of all proportion to the file. */
static bool check_sizes(json_t *results, const char *path, foldt_error **error)
{
    if (json_object_size(results) > MONITOR_LIMIT)
        return fail(error, "%s has the results of more than %d monitors", path, MONITOR_LIMIT);
    const char *monitor = NULL, *name = NULL;
    json_t *fields = NULL, *field = NULL;
    json_object_foreach (results, monitor, fields) {
        if (json_object_size(fields) > FIELD_LIMIT)
            return fail(error, "%s: %s has more than %d fields; make them the rows of a table",
                        path, monitor, FIELD_LIMIT);
        json_object_foreach (fields, name, field) {
            json_t *columns = json_array_get(field, 0);
            if (strlen(monitor) > NAME_LIMIT || strlen(name) > NAME_LIMIT ||
                !has_short_keys(columns))
                return fail(error,
                            "%s names a monitor, a field or a column with more than %d bytes", path,
                            NAME_LIMIT);
            if (json_object_size(columns) > COLUMN_LIMIT)
                return fail(error, "%s: \"%s\" of %s has more than %d columns", path, name, monitor,
                            COLUMN_LIMIT);
            if (!is_table(field))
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
    json_error_t fault;
    json_auto_t *json = json_loads(text, JSON_DISABLE_EOF_CHECK, &fault);
    if (!json && json_error_code(&fault) == json_error_numeric_overflow)
        json = json_loads(text, JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &fault);
    const char *rest =
        json ? text + fault.position + strspn(text + fault.position, " \t\n\x1a") : "";
    if (!json)
        fail(error, "%s:%d: %s; it should be a file from -o FILE.json", path, fault.line,
             *text ? fault.text : "the file is empty");
    else if (!json_is_object(json_object_get(json, "results")) ||
             json_number_value(json_object_get(json, "format")) < 1)
        fail(error, "%s is JSON, but has no results of foldt's", path);
    else if (json_number_value(json_object_get(json, "format")) > 1)
        fail(error, "%s was written by a newer foldt; upgrade", path);
    else if (*rest)
        fail(error, "%s has more than one fold; take one line of it, or leave out --every", path);
    else if (check_sizes(json_object_get(json, "results"), path, error))
        return outcome_of(json);
    return NULL;
}
