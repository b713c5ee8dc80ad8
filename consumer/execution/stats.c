/* What a fold has cost. */
#include "execution/stats.h"

#include "base/clock.h"

static double seconds(int64_t nanoseconds)
{
    int64_t microseconds = nanoseconds / 1000;
    return (double)microseconds / 1e6;
}

struct totals stats_totals(const struct pipeline *pipeline)
{
    const struct stalls *stalls = pipeline->source->stalls;
    return (struct totals){pipeline->folded, pipeline->decoder.lost, stalls ? stalls->count : 0,
                           stalls ? (int64_t)(stalls->nanoseconds % INT64_MAX) : 0, clock_ns()};
}

void stats_report(const struct pipeline *pipeline, const foldt_query *query, struct totals before,
                  foldt_outcome *outcome)
{
    struct totals now = outcome->totals = stats_totals(pipeline);
    if (!query->shows_stats)
        return;
    foldt_result *stats = outcome->stats = result_new(outcome->strings, "stats", NULL);
    foldt_result_value(stats, "events", FOLDT_VALUE(outcome->events));
    foldt_result_real(stats, "seconds", seconds(now.clock - before.clock));
    foldt_result_value(stats, "stalls", FOLDT_VALUE(now.stalls - before.stalls));
    foldt_result_real(stats, "stalled_seconds", seconds(now.stalled_ns - before.stalled_ns));
    foldt_table *table = foldt_result_table(stats, "monitors", "name", "seconds", "peak_bytes");
    EACH_MONITOR (monitor, query->monitors)
        foldt_row(table, monitor->name, seconds(monitor->nanoseconds),
                  monitor->main.arena.peak + monitor->lookahead.arena.peak);
}
