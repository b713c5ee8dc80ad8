/* Joins the JSON results of several folds into one outcome. */
#pragma once

#include <foldt/foldt.h>

/* The fields and columns of a result that add up, and those of which the greatest counts. */
struct merge_rules {
    const char *const *sums, *const *maxima;
};

/* Gives the rules for the result of that name. After an error, both lists are NULL. */
typedef struct merge_rules merge_rules_finder(void *data, const char *result, foldt_error **error);

foldt_outcome *merge_files(const char *const *paths, merge_rules_finder *find_rules, void *data,
                           foldt_error **error);
