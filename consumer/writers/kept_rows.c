/* Lets the rows grow to twice the limit, and then drops the lighter half. */
#include "writers/kept_rows.h"

#include <math.h>
#include <string.h>

#include "writers/json.h"

struct row {
    double weight; /* a span's duration; else zero */
    uint64_t number;
    char *json;
};

struct stream {
    GArray *rows;
    uint64_t height;
    int duration;  /* its column, if the rows are spans; else -1 */
    double cutoff; /* a row that weighs no more would be dropped */
};

static void row_clear(void *row)
{
    g_free(((struct row *)row)->json);
}

static void stream_free(void *data)
{
    g_autofree struct stream *stream = data;
    if (stream)
        g_array_unref(stream->rows);
}

static struct stream *stream_new(const char *const *columns)
{
    struct stream *stream = g_new(struct stream, 1);
    *stream = (struct stream){g_array_new(false, false, sizeof(struct row)), 0, -1, -INFINITY};
    g_array_set_clear_func(stream->rows, row_clear);
    for (int i = 0; columns_are_spans(columns) && columns[i]; i++)
        stream->duration = strcmp(columns[i], "duration_ns") == 0 ? i : stream->duration;
    return stream;
}

static int by_number(const void *left, const void *right)
{
    const struct row *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static int by_weight(const void *left, const void *right)
{
    const struct row *a = left, *b = right;
    return a->weight == b->weight ? by_number(a, b) : a->weight < b->weight ? 1 : -1;
}

static unsigned room_of(const struct stream *stream)
{
    return stream->duration < 0 ? REPORT_ROWS : REPORT_SPANS;
}

GPtrArray *kept_rows_new(void)
{
    return g_ptr_array_new_with_free_func(stream_free);
}

void kept_rows_add(GPtrArray *streams, size_t monitor, const char *const *columns,
                   const foldt_value *values)
{
    g_ptr_array_set_size(streams, (int)MAX(streams->len, monitor + 1));
    if (!streams->pdata[monitor])
        streams->pdata[monitor] = stream_new(columns);
    struct stream *stream = streams->pdata[monitor];
    struct row row = {stream->duration < 0 ? 0 : (double)value_number(values[stream->duration]),
                      stream->height++, NULL};
    if (!(row.weight > stream->cutoff))
        return;
    GString *json = g_string_new("[");
    for (size_t i = 0; columns[i]; i++)
        json_append_value(g_string_append(json, i ? "," : ""), values[i]);
    row.json = g_string_free(g_string_append_c(json, ']'), false);
    g_array_append_val(stream->rows, row);
    if (stream->rows->len < 2 * room_of(stream))
        return;
    g_array_sort(stream->rows, by_weight);
    g_array_set_size(stream->rows, room_of(stream));
    stream->cutoff = g_array_index(stream->rows, struct row, room_of(stream) - 1).weight;
}

json_t *kept_rows_json(const GPtrArray *streams, size_t monitor, size_t limit, uint64_t *height)
{
    const struct stream *stream = monitor < streams->len ? streams->pdata[monitor] : NULL;
    json_t *rows = json_array();
    *height = stream ? stream->height : 0;
    if (!stream || stream->rows->len == 0)
        return rows;
    size_t count = MIN(MIN(limit, room_of(stream)), stream->rows->len);
    g_array_sort(stream->rows, by_weight);
    qsort(stream->rows->data, count, sizeof(struct row), by_number);
    for (size_t i = 0; i < count; i++)
        json_array_append_new(rows, json_loads(g_array_index(stream->rows, struct row, i).json,
                                               JSON_DECODE_INT_AS_REAL, NULL));
    return rows;
}
