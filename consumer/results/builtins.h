/* Joins the results of those built-in monitors that have more than sums and maxima. */
#pragma once

#include "results/joining.h"

typedef bool result_joiner(const struct merging *merging);

/* NULL for any other monitor. */
result_joiner *builtin_joiner(const char *monitor);
