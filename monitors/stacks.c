#include <foldt/monitor.h>

static void collect(const foldt_event *event, foldt_stacks *calls)
{
    foldt_count_stack(calls, event, 1);
}

static void tally(const foldt_event *event, foldt_stacks *calls, uint64_t times)
{
    foldt_count_stack(calls, event, times);
}

static void post_process(foldt_stacks *calls, foldt_result *result)
{
    foldt_result_tree(result, "stacks", calls, "calls");
}

FOLDT_MONITOR(stacks, foldt_stacks, collect, .post_process = post_process, .tally = tally,
              .merge = foldt_merge_stacks, .sums = FOLDT_LIST("calls"),
              .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the number of calls with each stack: the calling-context tree");
