/* A monitor that counts the calls of one rarely called function of Duktape's. */
#include <foldt/monitor.h>

static void collect(const foldt_event *event, uint64_t *count)
{
    (void)event;
    ++*count;
}

FOLDT_MONITOR(rare, uint64_t, collect, .ports = FOLDT_PORTS(FOLDT_CALL),
              .procedures = FOLDT_LIST("duk_bi_json_object_parse"));
