#include <foldt/aggregates.h>

#include "spans.h"

typedef struct {
    foldt_map by_duration; /* the number of calls with each duration */
    uint64_t calls, longest;
    uint32_t slowest;
} durations;

typedef struct {
    foldt_map by_proc;
    foldt_stacks stacks;
} accumulator;

static void initialize(accumulator *acc)
{
    (void)acc;
    choose_procedures(foldt_option("of"));
}

static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t duration = foldt_duration(event);
    if (duration == FOLDT_NO_DURATION)
        return;
    durations *seen = foldt_map_at(&acc->by_proc, foldt_proc(event), durations);
    ++*foldt_map_at(&seen->by_duration, duration, uint64_t);
    if (seen->calls++ == 0 || duration > seen->longest) {
        seen->longest = duration;
        seen->slowest = foldt_stack_number(&acc->stacks, event);
    }
}

/* The least duration that so many percent of the calls did not exceed. */
static uint64_t percentile(const durations *seen, uint64_t percent)
{
    uint64_t low = 0, high = seen->longest;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2, within = 0;
        FOLDT_EACH (entry, &seen->by_duration)
            within += entry.key <= middle ? *(uint64_t *)entry.value : 0;
        if (100 * within >= percent * seen->calls)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_table *table =
        foldt_result_table(result, "procedures", "name", "calls", "p50_ns", "p99_ns", "max_ns");
    foldt_table *slowest = foldt_result_table(result, "slowest", "stack", "duration_ns");
    foldt_aggregate *histogram = foldt_aggregate_new("histogram", "hist", FOLDT_LIST("name"));
    foldt_aggregate_times(histogram);
    foldt_aggregate_keep_values(histogram);
    FOLDT_EACH (entry, &acc->by_proc) {
        const durations *seen = entry.value;
        FOLDT_EACH (each, &seen->by_duration)
            foldt_aggregate_add(histogram, FOLDT_KEYS(foldt_of_proc(entry.proc)),
                                foldt_number(each.key), *(uint64_t *)each.value);
        foldt_row(table, entry.proc, seen->calls, percentile(seen, 50), percentile(seen, 99),
                  seen->longest);
        foldt_row(slowest, foldt_stack_text(&acc->stacks, seen->slowest), seen->longest);
    }
    foldt_table_rank(table);
    foldt_table_rank(slowest);
    foldt_result_aggregate(result, histogram);
    if (foldt_map_size(&acc->by_proc) == 0)
        foldt_notice("no call of %s has both started and ended", foldt_option("of"));
}

FOLDT_MONITOR(
    latency, accumulator, collect, .initialize = initialize, .post_process = post_process,
    .ports = FOLDT_PORTS(FOLDT_EXIT, FOLDT_FAIL, FOLDT_EXCEPTION),
    .help = "how long the calls of chosen procedures took: percentiles, the slowest, a histogram",
    .options = FOLDT_OPTIONS({"of", "*", "the procedures to time, as globs between commas"}));
