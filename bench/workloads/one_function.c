/* A monitor that reads the arguments of one rarely called function of Duktape's. */
#include <foldt/monitor.h>

static void collect(const foldt_event *event, uint64_t *count)
{
    *count += foldt_args(event).count;
}

FOLDT_MONITOR(one_function, uint64_t, collect, .ports = FOLDT_PORTS(FOLDT_CALL),
              .procedures = FOLDT_LIST("duk_bi_json_object_parse"));
