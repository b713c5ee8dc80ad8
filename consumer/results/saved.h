/* The "aggregations" of a JSON outcome: what `foldt merge` and `foldt diff` need to know of a
 * script's numbers and tables. */
#pragma once

#include <jansson.h>

#include "results/outcome.h"

/* NULL if the outcome has none. */
json_t *aggregations_save(const foldt_outcome *outcome);

/* Gives the outcome's fields their aggregations. What does not fit a field is ignored. */
void aggregations_restore(foldt_outcome *outcome, const json_t *saved);
