#include <foldt/monitor.h>

typedef struct {
    foldt_threads previous;
    foldt_arc_counts arcs;
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    const foldt_procedure **previous =
        foldt_per_thread(&acc->previous, event, const foldt_procedure *);
    foldt_count_arc(&acc->arcs, *previous ? *previous : foldt_root(), foldt_proc(event));
    *previous = foldt_proc(event);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_graph(result, "arcs", &acc->arcs);
}

FOLDT_MONITOR(control_flow, accumulator, collect, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_REDO, FOLDT_FAIL, FOLDT_EXCEPTION),
              .help = "which procedure's event followed which, in each thread");
