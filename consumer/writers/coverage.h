/* Coverage by file and line, as the formats that show it beside the source need it. */
#pragma once

#include "results/outcome.h"

struct covered_line {
    uint32_t number;
    long double count; /* of several rows, the least */
    GPtrArray *ways;   /* rows of the table of branches; NULL if it has none */
    unsigned taken;    /* how many of those have been */
};

struct covered_function {
    const char *name;
    uint32_t line;
    long double calls;
};

struct covered_file {
    const char *path;
    GArray *lines, *functions; /* by their lines */
};

#define EACH_COVERED(type, each, array)                                \
    for (const struct type *each = (const struct type *)(array)->data; \
         each - (const struct type *)(array)->data < (array)->len; each++)

/* The files, by their paths, of a table of lines that may be NULL, with the outcome's first table
 * of branches. Without the former, the lines are those of the decisions. */
GArray *coverage_by_file(const foldt_outcome *outcome, const foldt_table *lines);

/* The table for a format that holds one, or NULL. It prefers one that has its functions. */
const foldt_table *coverage_main_table(const foldt_outcome *outcome, const char *notice_for);

/* For two ways on one line. */
static inline bool is_same_decision(const foldt_value *way, const foldt_value *other)
{
    return compare_numbers(way[BRANCHES_COLUMN], other[BRANCHES_COLUMN]) == 0 &&
           compare_numbers(way[BRANCHES_DECISION], other[BRANCHES_DECISION]) == 0;
}

/* False for what has no place in a source. Its lines then have the number zero. */
static inline bool covered_file_is_known(const struct covered_file *file)
{
    return *file->path &&
           g_array_index(file->lines, struct covered_line, file->lines->len - 1).number;
}
