/* What `post_process` builds: named scalars, tables, graphs and trees, which foldt renders in any
 * format. Part of <foldt/monitor.h>. Every text is copied. */
#ifndef FOLDT_RESULT_H
#define FOLDT_RESULT_H

#include <foldt/containers.h>
#include <foldt/macros.h>
#include <foldt/stacks.h>
#include <foldt/value.h>

#pragma GCC visibility push(default)

typedef struct foldt_result foldt_result;
typedef struct foldt_table foldt_table;

#define FOLDT_CONSTRUCTOR_(name, type, kind_, field) \
    static inline foldt_value name(type field)       \
    {                                                \
        foldt_value value = {.kind = (kind_)};       \
        value.field = field;                         \
        return value;                                \
    }
FOLDT_CONSTRUCTOR_(foldt_bool_, bool, FOLDT_KIND_BOOL, truth)
FOLDT_CONSTRUCTOR_(foldt_int_, int64_t, FOLDT_KIND_INT, integer)
FOLDT_CONSTRUCTOR_(foldt_uint_, uint64_t, FOLDT_KIND_UINT, natural)
FOLDT_CONSTRUCTOR_(foldt_real_, double, FOLDT_KIND_REAL, real)
FOLDT_CONSTRUCTOR_(foldt_text_, const char *, text ? FOLDT_KIND_TEXT : FOLDT_KIND_NONE, text)

static inline foldt_value foldt_proc_(const foldt_procedure *proc)
{
    return foldt_text_(proc ? foldt_label(proc) : NULL);
}

static inline foldt_value foldt_same_(foldt_value value)
{
    return value;
}

/* Makes a value of a number, a bool, a string or a procedure, which shows as its label. */
/* clang-format off */
#define FOLDT_VALUE(x) _Generic((x),                                \
    bool: foldt_bool_,                                              \
    unsigned long: foldt_uint_, unsigned long long: foldt_uint_,    \
    float: foldt_real_, double: foldt_real_,                        \
    long double: foldt_real_,                                       \
    char *: foldt_text_, const char *: foldt_text_,                 \
    const foldt_procedure *: foldt_proc_,                           \
    foldt_value: foldt_same_,                                       \
    default: foldt_int_)(x)
/* clang-format on */

#define FOLDT_VALUES_(...) \
    (const foldt_value[]){FOLDT_MAP_(FOLDT_VALUE, __VA_ARGS__)}, FOLDT_COUNT_(__VA_ARGS__)

void foldt_result_value(foldt_result *result, const char *name, foldt_value value);

static inline void foldt_result_int(foldt_result *result, const char *name, int64_t number)
{
    foldt_result_value(result, name, foldt_int_(number));
}

static inline void foldt_result_real(foldt_result *result, const char *name, double number)
{
    foldt_result_value(result, name, foldt_real_(number));
}

static inline void foldt_result_text(foldt_result *result, const char *name, const char *text)
{
    foldt_result_value(result, name, foldt_text_(text));
}

/* Says that the result falls short of what the user asked for, so that foldt exits with 123. */
__attribute__((format(printf, 2, 3))) void foldt_result_fail(foldt_result *result,
                                                             const char *format, ...);

foldt_table *foldt_table_new(foldt_result *result, const char *name, const char *const *columns);
void foldt_table_append(foldt_table *table, const foldt_value *values, size_t count);

/* Adds a table with these column names, and returns it. */
#define foldt_result_table(result, name, ...) foldt_table_new(result, name, FOLDT_LIST(__VA_ARGS__))

/* Adds a row, of one FOLDT_VALUE() for each column, 32 at most. */
#define foldt_row(table, ...) foldt_table_append(table, FOLDT_VALUES_(__VA_ARGS__))

/* Sorts the rows by their last column, greatest first, and equal ones by the other columns. */
void foldt_table_rank(foldt_table *table);

/* Keeps only the first rows, or all if `rows` is not positive. Shares remain those of the whole. */
void foldt_table_keep(foldt_table *table, int64_t rows);

/* Says that the last column counts the parts of a whole, so that text shows each row's share. */
void foldt_table_shares(foldt_table *table);

/* Says that the table is another view of one that the result has. Text leaves it out, and a format
 * that holds one tree or graph does not remark on it. */
void foldt_table_secondary(foldt_table *table);

/* Adds a table of two columns, with a row for each index that was counted. */
foldt_table *foldt_result_histogram(foldt_result *result, const char *name,
                                    const foldt_histogram *histogram, const char *index_column,
                                    const char *count_column);

/* Adds a ranked table with the columns "name" and `count_column`. */
foldt_table *foldt_result_procs(foldt_result *result, const char *name,
                                const foldt_proc_counts *counts, const char *count_column);

foldt_table *foldt_graph_new(foldt_result *result, const char *name, const foldt_arc_counts *arcs);

/* Adds a graph, which is a ranked table with the columns "from", "to" and "count". `arcs` may be
 * NULL: foldt_row() adds arcs between any two names. */
static inline foldt_table *foldt_result_graph(foldt_result *result, const char *name,
                                              const foldt_arc_counts *arcs)
{
    FOLDT_USE_(FOLDT_USES_GRAPH_);
    return foldt_graph_new(result, name, arcs);
}

foldt_table *foldt_tree_new(foldt_result *result, const char *name, const char *unit);
foldt_table *foldt_stacks_new(foldt_result *result, const char *name, const foldt_stacks *stacks,
                              const char *unit);

/* Adds a tree, which is a table with the columns "id", "parent", "name" and `unit`, such as
 * "calls", "bytes" or "nanoseconds". It has each stack that leads to a count. `stacks` may be NULL:
 * foldt_node() adds nodes with any names. */
static inline foldt_table *foldt_result_tree(foldt_result *result, const char *name,
                                             const foldt_stacks *stacks, const char *unit)
{
    FOLDT_USE_(FOLDT_USES_TREE_);
    return stacks ? foldt_stacks_new(result, name, stacks, unit)
                  : foldt_tree_new(result, name, unit);
}

/* Adds a node under `parent`, or at the top if that is 0, and returns its id. `amount` is its own,
 * without its children's. It is named after the procedure, unless it is given a `name`. */
uint32_t foldt_node_named(foldt_table *tree, uint32_t parent, const foldt_procedure *proc,
                          const char *name, uint64_t amount);

static inline uint32_t foldt_node(foldt_table *tree, uint32_t parent, const foldt_procedure *proc,
                                  uint64_t amount)
{
    return foldt_node_named(tree, parent, proc, NULL, amount);
}

foldt_table *foldt_lines_new(foldt_result *result, const char *name);

/* Adds a table for coverage, with the columns "name", "file", "line" and "count". Text leaves it
 * out. */
static inline foldt_table *foldt_result_lines(foldt_result *result, const char *name)
{
    FOLDT_USE_(FOLDT_USES_LINES_);
    return foldt_lines_new(result, name);
}

/* To go with a table of lines: "function", "file", "line" and "calls". */
foldt_table *foldt_result_functions(foldt_result *result, const char *name);

foldt_table *foldt_branches_new(foldt_result *result, const char *name);

/* The ways of decisions, shown like lines: "name", "file", "line", "column", "decision", "way" and
 * "count". The decision is a number, from 1, that tells apart those at one column. */
static inline foldt_table *foldt_result_branches(foldt_result *result, const char *name)
{
    FOLDT_USE_(FOLDT_USES_LINES_);
    return foldt_branches_new(result, name);
}

void foldt_emit_values(const foldt_value *values, size_t count);

/* In `collect`: sends one row of the monitor's `.stream` on its way out, without keeping it. */
#define foldt_emit(...) foldt_emit_values(FOLDT_VALUES_(__VA_ARGS__))

#pragma GCC visibility pop

#endif
