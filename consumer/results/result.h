/* One monitor's result, as the writers read it. */
#pragma once

#include <foldt/result.h>
#include <glib.h>

enum shape {
    SHAPE_PLAIN,
    SHAPE_HISTOGRAM,
    SHAPE_GRAPH,
    SHAPE_TREE,
    SHAPE_LINES,
    SHAPE_RANGES,
    SHAPE_FUNCTIONS,
    SHAPE_BRANCHES
};

/* Functions have these columns too, and branches the first three. */
enum { LINES_NAME, LINES_FILE, LINES_LINE, LINES_COUNT };
enum { BRANCHES_COLUMN = LINES_LINE + 1, BRANCHES_DECISION, BRANCHES_WAY, BRANCHES_COUNT };

/* Whether the table is for showing beside the source, and too long for anywhere else. */
#define shape_goes_with_source(shape) \
    ((shape) == SHAPE_LINES || (shape) == SHAPE_FUNCTIONS || (shape) == SHAPE_BRANCHES)

/* Beside the FOLDT_USES_ bits: a stream with the columns "name", "start_ns" and "duration_ns". */
#define USES_SPANS (UINT32_C(1) << 31)
bool columns_are_spans(const char *const *columns);

/* Whether the numbers under that name are nanoseconds. */
bool name_is_of_time(const char *name);

struct foldt_table {
    GStrv columns;
    size_t width;
    GArray *cells; /* of foldt_value, row after row */
    enum shape shape;
    bool has_shares, is_secondary, is_cut, has_stated_keys;
    size_t keys; /* if stated, for table_key_columns() */
    uint32_t
        time_columns;     /* a bit for each that has nanoseconds, though its name does not say so */
    GArray *places;       /* of a tree: a foldt_line for each row */
    long double left_out; /* the last column's sum over the rows that were not kept */
    GStringChunk *strings;
};

struct field {
    const char *name;
    foldt_value value;
    foldt_table *table;              /* if set, `value` is not used */
    bool is_of_time;                 /* though its name does not say so */
    struct aggregation *aggregation; /* that it shows; may be NULL */
    void (*free_aggregation)(struct aggregation *);
};

struct foldt_result {
    const char *monitor;
    const char *stream; /* the name of the table whose rows the outputs already have, or NULL */
    GArray *fields;
    const char *shortfall;  /* from foldt_result_fail(), or NULL */
    GStringChunk *strings;  /* borrowed */
    GStrv columns;          /* of the stream */
    bool is_cut;            /* read back from JSON: a table lacks rows */
    const char *help;       /* the monitor's, or NULL */
    GStrv sums, maxima;     /* the monitor's; NULL in a result that was read back */
    bool joins_as_built_in; /* not with state=, which has made it a sum already */
    bool is_script;         /* it has only aggregations and a stream */
    foldt_result *drawings; /* its tables again, as trees and graphs; may be NULL */
};

foldt_result *result_new(GStringChunk *strings, const char *monitor, const char *stream);
void result_free(foldt_result *result);

void result_empty(foldt_result *result);

/* Makes them if there are none yet. */
foldt_result *result_drawings(foldt_result *result);

/* The names of the columns as a new list, with "_ns" after those of `time_columns`. */
GStrv table_columns_with_units(const foldt_table *table);

static inline const struct field *result_field(const foldt_result *result, size_t index)
{
    return &g_array_index(result->fields, struct field, index);
}

static inline size_t table_height(const foldt_table *table)
{
    return table->cells->len / table->width;
}

static inline const foldt_value *table_row(const foldt_table *table, size_t row)
{
    return &g_array_index(table->cells, foldt_value, row * table->width);
}

/* A value that is not live if the table has no such column. */
foldt_value cell_at(const foldt_table *table, size_t row, const char *column);

/* "" if it is no text. */
const char *text_at(const foldt_table *table, size_t row, const char *column);

static inline bool value_is_number(foldt_value value)
{
    return value.kind == FOLDT_KIND_INT || value.kind == FOLDT_KIND_UINT ||
           value.kind == FOLDT_KIND_REAL;
}

/* The number of leading columns that identify a row: up to the last with text, and at least one if
 * the table has several. */
size_t table_key_columns(const foldt_table *table);

/* Whether foldt_table_rank() would leave it as it is. */
bool table_is_ranked(const foldt_table *table);

/* Both count anything that is not a number as zero. */
long double value_number(foldt_value value);
int compare_numbers(foldt_value a, foldt_value b);

/* Texts come after numbers. */
int compare_values(foldt_value a, foldt_value b);

/* Equal values, and no others, give equal texts. */
void value_append_key(GString *key, foldt_value value);

/* Appends the value for a person to read, on one line. */
void value_append(GString *out, foldt_value value);

/* NULL if it has no field of that name. */
const struct field *result_field_named(const foldt_result *result, const char *name);
