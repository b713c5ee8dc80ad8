/* An aggregation as a part of a result. It keeps what `foldt merge` needs to join it with others.
 */
#pragma once

#include "results/result.h"

enum aggregator {
    AGGREGATE_COUNT,
    AGGREGATE_SUM,
    AGGREGATE_MIN,
    AGGREGATE_MAX,
    AGGREGATE_AVG,
    AGGREGATE_HIST,
    AGGREGATE_QUANTILES,
    AGGREGATE_PRINT, /* the rows of a script's stream, which has no groups */
};

extern const char *const aggregator_names[];
bool aggregator_named(const char *name, enum aggregator *function);

struct weighted {
    long double value;
    uint64_t times;
};

/* The values that have the same keys. */
struct group {
    GArray *values;    /* of struct weighted */
    long double total; /* of the values that a fold has added */
    bool has_real;
    foldt_value figure; /* once it has been shown */
    foldt_value keys[];
};

struct aggregation {
    enum aggregator function;
    GStrv keys; /* their columns */
    bool is_of_time;
    bool is_rounded; /* some values of its quantiles have been */
    GPtrArray *groups;
    GHashTable *numbers; /* of the groups, by their keys */
    GStringChunk *strings;
    bool keeps_values; /* as a histogram, which otherwise has one that stands for each range */
};

static inline bool aggregation_has_values(const struct aggregation *aggregation)
{
    return aggregation->function == AGGREGATE_QUANTILES || aggregation->keeps_values;
}

struct aggregation *aggregation_new(enum aggregator function, const char *const *keys,
                                    bool is_of_time);
void aggregation_free(struct aggregation *aggregation);

/* Adds the group if it is new. */
struct group *aggregation_group(struct aggregation *aggregation, const foldt_value *keys);
void group_add(struct group *group, long double value, uint64_t times);

/* Both are for a group that has been shown. The second gives the least value that so many percent
 * do not exceed. */
uint64_t group_count(const struct group *group);
foldt_value group_quantile(const struct group *group, unsigned percent);

/* Adds the other's values. Returns false if the two are not alike. */
bool aggregation_join(struct aggregation *sum, const struct aggregation *part);

/* Adds it to the result, which then owns it, as a number or a table. That orders its groups as the
 * table's rows are. */
void aggregation_show(struct aggregation *aggregation, foldt_result *result, const char *name);

/* Gives it to a field that shows it already. */
void aggregation_attach(struct aggregation *aggregation, struct field *field);

/* A histogram's ranges are [0, 1), [1, 2), [2, 4) and so on, and [-1, 0), [-2, -1) and so on. */
long double range_start(long double value);

/* What stands for the value in its range: the start for the start itself, and else the middle. So
 * the range's end can be taken to be in it or not. */
long double range_delegate(long double value);

/* The number as a cell: an integer if it is whole, fits, and not to be a real. */
foldt_value number_cell(long double number, bool is_real);
