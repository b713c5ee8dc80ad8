/* Refuses the call of a procedure, after thinking it over for a while. */
#include <foldt/monitor.h>
#include <unistd.h>

typedef struct {
    const char *glob;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->glob = foldt_option("call");
}

static bool collect(const foldt_event *event, accumulator *acc)
{
    if (!foldt_proc_matches(foldt_proc(event), acc->glob))
        return true;
    usleep(100000);
    return false;
}

FOLDT_MONITOR(forbid, accumulator, collect, .initialize = initialize,
              .ports = FOLDT_PORTS(FOLDT_CALL),
              .options = FOLDT_OPTIONS({"call", "forbidden", "the procedure"}));
