/* The aggregations of scripts, as containers for accumulators. Part of <foldt/script.h>. */
#ifndef FOLDT_AGGREGATES_H
#define FOLDT_AGGREGATES_H

#include <foldt/datum.h>
#include <foldt/result.h>

#pragma GCC visibility push(default)

/* It lives in the monitor's arena. */
typedef struct foldt_aggregate foldt_aggregate;

#define FOLDT_KEY_LIMIT 16

/* `function` is "count", "sum", "min", "max", "avg", "hist" or "quantiles". `keys` is a
 * FOLDT_LIST() of the keys' column names, or NULL. */
foldt_aggregate *foldt_aggregate_new(const char *name, const char *function,
                                     const char *const *keys);

/* Says that its values are nanoseconds. */
void foldt_aggregate_times(foldt_aggregate *aggregate);

/* Has a "hist" keep each value, as "quantiles" does. They are then in its JSON, and Prometheus gets
 * finer buckets. */
void foldt_aggregate_keep_values(foldt_aggregate *aggregate);

#define FOLDT_KEYS(...) ((const foldt_datum[]){__VA_ARGS__})

/* Adds the value so many times. `keys` is FOLDT_KEYS() with one for each column, or NULL. A value
 * that is not live is left out, and so with a warning is one that is no number. */
void foldt_aggregate_add(foldt_aggregate *aggregate, const foldt_datum *keys, foldt_datum value,
                         uint64_t times);

/* For `.merge`. */
void foldt_merge_aggregate(foldt_aggregate *sum, const foldt_aggregate *part);

/* Adds it as a number or a table, which `foldt merge` can join. */
void foldt_result_aggregate(foldt_result *result, const foldt_aggregate *aggregate);

void foldt_draw_aggregate_(foldt_result *result, const foldt_aggregate *aggregate);

/* Lets the formats for trees show a count or a sum whose one key is the stack. */
static inline void foldt_draw_stacks(foldt_result *result, const foldt_aggregate *aggregate)
{
    FOLDT_USE_(FOLDT_USES_TREE_);
    foldt_draw_aggregate_(result, aggregate);
}

/* Lets the formats for graphs show a count or a sum whose keys are two procedures. */
static inline void foldt_draw_arcs(foldt_result *result, const foldt_aggregate *aggregate)
{
    FOLDT_USE_(FOLDT_USES_GRAPH_);
    foldt_draw_aggregate_(result, aggregate);
}

#pragma GCC visibility pop

#endif
