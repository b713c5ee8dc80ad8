#include <foldt/monitor.h>

typedef struct {
    const foldt_procedure *proc;
    uint64_t gaps; /* how many came before this event */
} previous_event;

typedef struct {
    foldt_threads previous;
    foldt_arc_counts arcs;
    uint64_t gaps;
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    previous_event *previous = foldt_per_thread(&acc->previous, event, previous_event);
    if (previous->gaps == acc->gaps)
        foldt_count_arc(&acc->arcs, previous->proc ? previous->proc : foldt_root(),
                        foldt_proc(event));
    *previous = (previous_event){foldt_proc(event), acc->gaps};
}

static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    acc->gaps++;
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_arcs(&acc->arcs, &part->arcs);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_graph(result, "arcs", &acc->arcs);
}

FOLDT_MONITOR(control_flow, accumulator, collect, .post_process = post_process, .merge = merge,
              .sums = FOLDT_LIST("count"), .gap = gap,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_REDO, FOLDT_FAIL, FOLDT_EXCEPTION),
              .help = "which procedure's event followed which, in each thread");
