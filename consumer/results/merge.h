/* Joins the JSON results of several folds into one outcome. */
#pragma once

#include "results/joining.h"

/* Gives the rules for the result of that name, and says whether its monitor is a built-in. */
typedef bool merge_rules_finder(void *data, const char *result, struct merge_rules *rules,
                                bool *is_built_in, foldt_error **error);

foldt_outcome *merge_files(const char *const *paths, merge_rules_finder *find_rules, void *data,
                           foldt_error **error);
