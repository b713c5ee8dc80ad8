#include <foldt/monitor.h>

typedef struct {
    int64_t top;
    foldt_arc_counts arcs;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->top = foldt_option_int("top");
}

static void collect(const foldt_event *event, accumulator *acc)
{
    foldt_count_arc(&acc->arcs, foldt_caller(event), foldt_proc(event));
}

static void tally(const foldt_event *event, accumulator *acc, uint64_t times)
{
    foldt_add_arc(&acc->arcs, foldt_caller(event), foldt_proc(event), times);
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_arcs(&acc->arcs, &part->arcs);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_table_keep(foldt_result_graph(result, "arcs", &acc->arcs), acc->top);
}

FOLDT_MONITOR(call_graph, accumulator, collect, .initialize = initialize,
              .post_process = post_process, .tally = tally, .merge = merge,
              .sums = FOLDT_LIST("count"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "who called whom, and how often",
              .options = FOLDT_OPTIONS({"top", "0",
                                        "keep only so many of the busiest arcs; 0 for all"}));
