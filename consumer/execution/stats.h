/* What a fold has cost. */
#pragma once

#include "execution/pipeline.h"
#include "execution/query.h"
#include "results/outcome.h"

/* Running totals over all folds. */
struct totals stats_totals(const struct pipeline *pipeline);

/* Sets the outcome's totals and, if the query asks, its stats since `before`. */
void stats_report(const struct pipeline *pipeline, const foldt_query *query, struct totals before,
                  foldt_outcome *outcome);
