/* A monitor that reads the time of every event. */
#include <foldt/monitor.h>

static void collect(const foldt_event *event, uint64_t *sum)
{
    *sum += foldt_time(event);
}

FOLDT_MONITOR(sum_time, uint64_t, collect);
