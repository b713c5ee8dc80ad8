#include <foldt/monitor.h>

/* Every port counts: a slice may start deep in the stack and only come up. */
static void collect(const foldt_event *event, uint64_t *deepest)
{
    if (foldt_depth(event) > *deepest)
        *deepest = foldt_depth(event);
}

static void post_process(uint64_t *deepest, foldt_result *result)
{
    foldt_result_value(result, "depth", FOLDT_VALUE(*deepest));
}

FOLDT_MONITOR(max_depth, uint64_t, collect, .post_process = post_process,
              .help = "the greatest depth");
