#include <foldt/monitor.h>

static void collect(const foldt_event *event, foldt_histogram *calls)
{
    foldt_count(calls, foldt_depth(event));
}

static void tally(const foldt_event *event, foldt_histogram *calls, uint64_t times)
{
    foldt_add(calls, foldt_depth(event), times);
}

static void post_process(foldt_histogram *calls, foldt_result *result)
{
    foldt_result_histogram(result, "depths", calls, "depth", "calls");
}

FOLDT_MONITOR(call_depths, foldt_histogram, collect, .post_process = post_process, .tally = tally,
              .merge = foldt_merge_histogram, .sums = FOLDT_LIST("calls"),
              .ports = FOLDT_PORTS(FOLDT_CALL), .help = "the number of calls at each depth");
