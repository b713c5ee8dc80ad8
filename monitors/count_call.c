#include <foldt/monitor.h>

static void count(const foldt_event *event, uint64_t *calls, uint64_t times)
{
    (void)event;
    *calls += times;
}

static void merge(uint64_t *calls, const uint64_t *part)
{
    *calls += *part;
}

static void post_process(uint64_t *calls, foldt_result *result)
{
    foldt_result_value(result, "calls", FOLDT_VALUE(*calls));
}

FOLDT_COUNTER(count_call, uint64_t, count, .post_process = post_process, .merge = merge,
              .sums = FOLDT_LIST("calls"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the number of calls");
