#include <foldt/monitor.h>

typedef struct {
    foldt_proc_counts calls;
    foldt_stacks time;
    uint64_t sampled;
} accumulator;

static void sample(const foldt_event *event, accumulator *acc, uint64_t nanoseconds)
{
    foldt_count_stack(&acc->time, event, nanoseconds);
    acc->sampled += nanoseconds;
}

static void count(const foldt_event *event, accumulator *acc, uint64_t times)
{
    foldt_add_proc(&acc->calls, foldt_proc(event), times);
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_procs(&acc->calls, &part->calls);
    foldt_merge_stacks(&acc->time, &part->time);
    acc->sampled += part->sampled;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_proc_counts self = {0}, total = {0};
    foldt_stacks_by_proc(&acc->time, &self, &total);
    foldt_result_text(result, "time",
                      "sampled about every millisecond, by the wall clock of each thread");
    foldt_result_value(result, "sampled_ns", FOLDT_VALUE(acc->sampled));
    foldt_table *table =
        foldt_result_table(result, "procedures", "name", "calls", "total_ns", "self_ns");
    const foldt_procedure *proc = NULL;
    for (uint32_t id = 1; (proc = foldt_proc_by_id(id)); id++) {
        uint64_t calls = foldt_proc_count(&acc->calls, proc);
        if (calls || foldt_proc_count(&total, proc))
            foldt_row(table, proc, calls, foldt_proc_count(&total, proc),
                      foldt_proc_count(&self, proc));
    }
    foldt_table_rank(table);
    foldt_table_shares(table);
    foldt_table_keep(table, foldt_option_int("top"));
    foldt_result_tree(result, "stacks", &acc->time, "nanoseconds");
}

FOLDT_COUNTER(profile, accumulator, count, .sample = sample, .post_process = post_process,
              .merge = merge,
              .sums = FOLDT_LIST("calls", "sampled_ns", "total_ns", "self_ns", "nanoseconds"),
              .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "exact calls, and sampled time by procedure and by stack",
              .options = FOLDT_OPTIONS(
                  {"top", "0", "keep only so many of the costliest procedures; 0 for all"}));
