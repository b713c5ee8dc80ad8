/* A monitor that reads the site of every call. */
#include <foldt/monitor.h>

static void collect(const foldt_event *event, int64_t *sum)
{
    const foldt_site *site = foldt_call_site(event);
    *sum += site ? site->line : 0;
}

FOLDT_MONITOR(sum_lines, int64_t, collect, .ports = FOLDT_PORTS(FOLDT_CALL));
