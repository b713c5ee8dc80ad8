#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_histogram *calls, uint64_t times)
{
    foldt_add(calls, foldt_depth(event), times);
}

static void post_process(foldt_histogram *calls, foldt_result *result)
{
    foldt_result_histogram(result, "depths", calls, "depth", "calls");
}

FOLDT_COUNTER(call_depths, foldt_histogram, count, .post_process = post_process,
              .sums = FOLDT_LIST("calls"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the number of calls at each depth");
