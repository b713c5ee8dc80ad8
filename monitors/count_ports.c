#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_histogram *events, uint64_t times)
{
    foldt_add(events, foldt_port(event), times);
}

static void post_process(foldt_histogram *events, foldt_result *result)
{
    foldt_table *ports = foldt_result_table(result, "ports", "port", "count");
    for (enum foldt_port port = 0; port < FOLDT_PORT_LIMIT; port++) {
        if (foldt_count_of(events, port))
            foldt_row(ports, foldt_port_name(port), foldt_count_of(events, port));
    }
    foldt_table_shares(ports);
}

FOLDT_COUNTER(count_ports, foldt_histogram, count, .post_process = post_process,
              .sums = FOLDT_LIST("count"), .help = "the number of events at each port");
