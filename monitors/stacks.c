#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_stacks *calls, uint64_t times)
{
    foldt_count_stack(calls, event, times);
}

static void post_process(foldt_stacks *calls, foldt_result *result)
{
    foldt_result_tree(result, "stacks", calls, "calls");
}

FOLDT_COUNTER(stacks, foldt_stacks, count, .post_process = post_process,
              .sums = FOLDT_LIST("calls"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the number of calls with each stack: the calling-context tree");
