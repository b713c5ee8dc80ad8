/* Joins the results of the coverage monitors. */
#pragma once

#include "results/joining.h"

bool covered_join_lines(const struct merging *merging);
bool covered_join_branches(const struct merging *merging);

/* For procedures, call sites and clauses, of which a line may have several. */
bool covered_join_items(const struct merging *merging);
