#include <foldt/monitor.h>

typedef struct {
    uint64_t events[FOLDT_PORT_LIMIT];
} accumulator;

static void count(const foldt_event *event, accumulator *acc, uint64_t times)
{
    acc->events[foldt_port(event)] += times;
}

static void merge(accumulator *acc, const accumulator *part)
{
    for (int port = 0; port < FOLDT_PORT_LIMIT; port++)
        acc->events[port] += part->events[port];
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

FOLDT_COUNTER(count_ports, accumulator, count, .post_process = post_process, .merge = merge,
              .sums = FOLDT_LIST("count"), .help = "the number of events at each port");
