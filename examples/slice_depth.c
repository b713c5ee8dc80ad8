/* The paper's monitor of the greatest depth in the next 500 events.
 *
 *     foldt run -m slice_depth.c --on-fail=restart -- ./qsort */
#include <foldt/monitor.h>

typedef struct {
    uint64_t events, depth;
} accumulator;

static bool collect(const foldt_event *event, accumulator *acc)
{
    if (acc->events == 500)
        return false;
    acc->events++;
    if (foldt_depth(event) > acc->depth)
        acc->depth = foldt_depth(event);
    return true;
}

FOLDT_MONITOR(slice_depth, accumulator, collect);
