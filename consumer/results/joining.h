/* Joins one monitor's result, as several files have it, field by field. */
#pragma once

#include "results/outcome.h"

/* The fields and columns of a result that add up, and those of which the greatest counts. */
struct merge_rules {
    const char *const *sums, *const *maxima;
    double least_percent; /* of coverage */
};

struct merging {
    const GPtrArray *parts; /* each file's result */
    struct merge_rules rules;
    foldt_result *sum;
    foldt_error **error;
};

/* NULL if that file's result lacks it. */
const struct field *merging_field(const struct merging *merging, unsigned part, const char *name);

/* How many of the files have that field. */
unsigned merging_count(const struct merging *merging, const char *name);

/* Adds the field to the sum, from those files that have it, if any does. */
bool merging_join(const struct merging *merging, const char *name);

/* The same for a table whose rows follow one file after another. */
bool merging_append(const struct merging *merging, const char *name);

/* Joins every field, which all the files must have. */
bool merging_join_all(const struct merging *merging);

/* Reports that the files differ in that field. Returns false. */
bool merging_refuse(const struct merging *merging, const char *name);
