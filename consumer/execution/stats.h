/* What a fold has cost. */
#pragma once

#include "execution/pipeline.h"
#include "execution/query.h"
#include "results/outcome.h"

/* The figures that count on from fold to fold. */
struct totals stats_totals(const struct pipeline *pipeline);

/* Gives the outcome its totals and, if the query asks, the stats of the fold that began with
 * `before`. */
void stats_report(const struct pipeline *pipeline, const foldt_query *query, struct totals before,
                  foldt_outcome *outcome);
