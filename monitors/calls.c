#include <foldt/monitor.h>

typedef struct {
    int64_t top;
    foldt_proc_counts calls;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->top = foldt_option_int("top");
}

static void collect(const foldt_event *event, accumulator *acc)
{
    foldt_count_proc(&acc->calls, foldt_proc(event));
}

static void tally(const foldt_event *event, accumulator *acc, uint64_t times)
{
    foldt_add_proc(&acc->calls, foldt_proc(event), times);
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_procs(&acc->calls, &part->calls);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_table_keep(foldt_result_procs(result, "procedures", &acc->calls, "calls"), acc->top);
}

FOLDT_MONITOR(calls, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .tally = tally, .merge = merge, .sums = FOLDT_LIST("calls"),
              .ports = FOLDT_PORTS(FOLDT_CALL), .help = "the number of calls of each procedure",
              .options = FOLDT_OPTIONS({"top", "0",
                                        "keep only so many of the most called; 0 for all"}));
