/* A monitor that reads the argument of every call in tiny.c. */
#include <foldt/monitor.h>

static void collect(const foldt_event *event, int64_t *sum)
{
    *sum += foldt_args(event).at[0].value.integer;
}

FOLDT_MONITOR(sum_argument, int64_t, collect, .ports = FOLDT_PORTS(FOLDT_CALL),
              .procedures = FOLDT_LIST("tiny"));
