#include <foldt/monitor.h>

/* Every port counts, because a slice may start deep in the stack and see only exits. */
static void count(const foldt_event *event, uint64_t *deepest, uint64_t times)
{
    (void)times;
    if (foldt_depth(event) > *deepest)
        *deepest = foldt_depth(event);
}

static void merge(uint64_t *deepest, const uint64_t *part)
{
    *deepest = *part > *deepest ? *part : *deepest;
}

static void post_process(uint64_t *deepest, foldt_result *result)
{
    foldt_result_value(result, "depth", FOLDT_VALUE(*deepest));
}

FOLDT_COUNTER(max_depth, uint64_t, count, .post_process = post_process, .merge = merge,
              .maxima = FOLDT_LIST("depth"), .help = "the greatest depth");
