#include <foldt/monitor.h>

typedef struct {
    uint64_t events[FOLDT_PORT_LIMIT];
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    acc->events[foldt_port(event)]++;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_table *ports = foldt_result_table(result, "ports", "port", "count");
    for (enum foldt_port port = 0; port < FOLDT_PORT_LIMIT; port++) {
        if (acc->events[port])
            foldt_row(ports, foldt_port_name(port), acc->events[port]);
    }
    foldt_table_shares(ports);
}

FOLDT_MONITOR(count_ports, accumulator, collect, .post_process = post_process,
              .help = "the number of events at each port");
