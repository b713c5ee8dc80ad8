#include <foldt/monitor.h>

static void collect(const foldt_event *event, foldt_arc_counts *arcs)
{
    foldt_count_arc(arcs, foldt_caller(event), foldt_proc(event));
}

static void post_process(foldt_arc_counts *arcs, foldt_result *result)
{
    foldt_result_graph(result, "arcs", arcs);
}

FOLDT_MONITOR(call_graph, foldt_arc_counts, collect, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_CALL), .help = "who called whom, and how often");
