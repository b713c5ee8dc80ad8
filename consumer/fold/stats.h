/* What a fold has cost. */
#ifndef FOLD_STATS_H
#define FOLD_STATS_H

#include <time.h>

#include "fold/query.h"
#include "fold/trace.h"
#include "results/outcome.h"

static inline int64_t stats_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* The figures that count on from fold to fold. */
struct totals stats_totals(const struct trace *trace);

/* Gives the outcome its totals and, if the query asks, the stats of the fold that began with
 * `before`. */
void stats_report(const struct trace *trace, const foldt_query *query, struct totals before,
                  foldt_outcome *outcome);

#endif
