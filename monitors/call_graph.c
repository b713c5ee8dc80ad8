#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_arc_counts *arcs, uint64_t times)
{
    foldt_add_arc(arcs, foldt_caller(event), foldt_proc(event), times);
}

static void post_process(foldt_arc_counts *arcs, foldt_result *result)
{
    foldt_table_keep(foldt_result_graph(result, "arcs", arcs), foldt_option_int("top"));
}

FOLDT_COUNTER(call_graph, foldt_arc_counts, count, .post_process = post_process,
              .sums = FOLDT_LIST("count"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "who called whom, and how often",
              .options = FOLDT_OPTIONS({"top", "0",
                                        "keep only so many of the busiest arcs; 0 for all"}));
