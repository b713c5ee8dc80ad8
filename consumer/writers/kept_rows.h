/* The rows of a stream that the report has room for: the first ones, or the longest spans. */
#pragma once

#include <foldt/result.h>
#include <glib.h>
#include <jansson.h>

#define REPORT_ROWS 2000
#define REPORT_SPANS 20000

/* One for each monitor, by its index. Free it with g_ptr_array_unref(). */
GPtrArray *kept_rows_new(void);

void kept_rows_add(GPtrArray *streams, size_t monitor, const char *const *columns,
                   const foldt_value *values);

/* Up to `limit` rows, in the order in which they came. `height` is how many there were. */
json_t *kept_rows_json(const GPtrArray *streams, size_t monitor, size_t limit, uint64_t *height);
