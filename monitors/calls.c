#include <foldt/monitor.h>

static void collect(const foldt_event *event, foldt_proc_counts *calls)
{
    foldt_count_proc(calls, foldt_proc(event));
}

static void post_process(foldt_proc_counts *calls, foldt_result *result)
{
    foldt_result_procs(result, "procedures", calls, "calls");
}

FOLDT_MONITOR(calls, foldt_proc_counts, collect, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_CALL), .help = "the number of calls of each procedure");
