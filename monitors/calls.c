#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_proc_counts *calls, uint64_t times)
{
    foldt_add_proc(calls, foldt_proc(event), times);
}

static void post_process(foldt_proc_counts *calls, foldt_result *result)
{
    foldt_table *table = foldt_result_procs(result, "procedures", calls, "calls");
    foldt_table_keep(table, foldt_option_int("top"));
}

FOLDT_COUNTER(calls, foldt_proc_counts, count, .post_process = post_process,
              .sums = FOLDT_LIST("calls"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the number of calls of each procedure",
              .options = FOLDT_OPTIONS({"top", "0",
                                        "keep only so many of the most called; 0 for all"}));
