/* The paper's monitor of the greatest depth in the next 500 events.
 *
 *     foldt run -m slice_depth.c --on-fail=restart -- ./qsort */
#include <foldt/monitor.h>

typedef struct {
    uint64_t events, deepest;
} accumulator;

static bool collect(const foldt_event *event, accumulator *acc)
{
    if (acc->events == 500)
        return false;
    acc->events++;
    if (foldt_depth(event) > acc->deepest)
        acc->deepest = foldt_depth(event);
    return true;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_int(result, "depth", (int64_t)acc->deepest);
}

FOLDT_MONITOR(slice_depth, accumulator, collect, .post_process = post_process);
