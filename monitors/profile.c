#include <foldt/monitor.h>

typedef struct {
    uint64_t wall, cpu;
} times;

typedef struct {
    foldt_proc_counts calls;
    foldt_stacks wall, cpu;
    foldt_map threads; /* for each thread's id, times by procedure */
    times all;
    uint64_t unknown; /* the time of which it is not known how much was spent running */
    bool by_thread, wants_cpu;
    int64_t top;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->by_thread = foldt_option_int("threads");
    acc->wants_cpu = foldt_option_int("cpu");
    acc->top = foldt_option_int("top");
}

static void add_times(times *sum, times more)
{
    *sum = (times){sum->wall + more.wall, sum->cpu + more.cpu};
}

static void add_to_thread(accumulator *acc, uint64_t thread, const foldt_procedure *proc,
                          times more)
{
    add_times(foldt_map_at(foldt_map_at(&acc->threads, thread, foldt_map), proc, times), more);
}

static void sample(const foldt_event *event, accumulator *acc, uint64_t nanoseconds)
{
    foldt_sample found = foldt_sample_of(event);
    foldt_count_stack(&acc->wall, event, nanoseconds);
    if (found.cpu_ns)
        foldt_count_stack(&acc->cpu, event, found.cpu_ns);
    add_times(&acc->all, (times){nanoseconds, found.cpu_ns});
    acc->unknown += found.knows_cpu ? 0 : nanoseconds;
    if (acc->by_thread)
        add_to_thread(acc, (uint64_t)found.thread_id, foldt_proc(event),
                      (times){nanoseconds, found.cpu_ns});
}

static void count(const foldt_event *event, accumulator *acc, uint64_t calls)
{
    foldt_add_proc(&acc->calls, foldt_proc(event), calls);
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_procs(&acc->calls, &part->calls);
    foldt_merge_stacks(&acc->wall, &part->wall);
    foldt_merge_stacks(&acc->cpu, &part->cpu);
    add_times(&acc->all, part->all);
    acc->unknown += part->unknown;
    FOLDT_EACH (thread, &part->threads) {
        FOLDT_EACH (each, (foldt_map *)thread.value)
            add_to_thread(acc, thread.key, each.proc, *(times *)each.value);
    }
}

static void report_procedures(accumulator *acc, foldt_result *result, bool has_cpu)
{
    foldt_proc_counts self = {0}, total = {0}, cpu = {0};
    foldt_stacks_by_proc(&acc->wall, &self, &total);
    foldt_stacks_by_proc(&acc->cpu, &cpu, &(foldt_proc_counts){0});
    foldt_table *table = foldt_result_table(result, "procedures", "name", "calls", "total_ns",
                                            "self_ns", has_cpu ? "cpu_ns" : NULL);
    const foldt_procedure *proc = NULL;
    for (uint32_t id = 1; (proc = foldt_proc_by_id(id)); id++) {
        uint64_t calls = foldt_proc_count(&acc->calls, proc);
        const foldt_value row[] = {
            FOLDT_VALUE(proc), FOLDT_VALUE(calls), FOLDT_VALUE(foldt_proc_count(&total, proc)),
            FOLDT_VALUE(foldt_proc_count(&self, proc)), FOLDT_VALUE(foldt_proc_count(&cpu, proc))};
        if (calls || foldt_proc_count(&total, proc))
            foldt_table_append(table, row, has_cpu ? 5 : 4);
    }
    foldt_table_rank(table);
    foldt_table_shares(table);
    foldt_table_keep(table, acc->top);
}

static void report_threads(accumulator *acc, foldt_result *result)
{
    foldt_table *table =
        foldt_result_table(result, "threads", "thread", "thread_name", "name", "self_ns", "cpu_ns");
    FOLDT_EACH (thread, &acc->threads) {
        FOLDT_EACH (each, (foldt_map *)thread.value)
            foldt_row(table, thread.key, foldt_thread_name((int)thread.key), each.proc,
                      ((times *)each.value)->wall, ((times *)each.value)->cpu);
    }
    foldt_table_rank(table);
    foldt_table_shares(table);
    foldt_table_keep(table, acc->top);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    bool has_cpu = acc->unknown == 0 || acc->unknown < acc->all.wall;
    bool leads_with_cpu = has_cpu && acc->wants_cpu;
    if (acc->unknown > 0)
        foldt_notice("for %.0f%% of the time, it is not known whether the thread ran or waited",
                     100.0 * (double)acc->unknown / (double)acc->all.wall);
    foldt_result_text(result, "time",
                      "sampled about every millisecond, by the wall clock of each thread");
    foldt_result_value(result, "sampled_ns", FOLDT_VALUE(acc->all.wall));
    if (has_cpu)
        foldt_result_value(result, "sampled_cpu_ns", FOLDT_VALUE(acc->all.cpu));
    report_procedures(acc, result, has_cpu);
    if (acc->by_thread)
        report_threads(acc, result);
    if (leads_with_cpu)
        foldt_result_tree(result, "running", &acc->cpu, "cpu_ns");
    foldt_table *wall = foldt_result_tree(result, "stacks", &acc->wall, "nanoseconds");
    if (has_cpu)
        foldt_table_secondary(
            leads_with_cpu ? wall : foldt_result_tree(result, "running", &acc->cpu, "cpu_ns"));
}

FOLDT_COUNTER(
    profile, accumulator, count, .initialize = initialize, .sample = sample,
    .post_process = post_process, .merge = merge,
    .sums = FOLDT_LIST("calls", "sampled_ns", "sampled_cpu_ns", "total_ns", "self_ns", "cpu_ns",
                       "nanoseconds"),
    .ports = FOLDT_PORTS(FOLDT_CALL),
    .help = "exact calls, and sampled time, running or waiting, by procedure and by stack",
    .options = FOLDT_OPTIONS(
        {"top", "0", "keep only so many of the costliest procedures; 0 for all"},
        {"cpu", "0", "1 for flame graphs of the running time, and not of the wall clock"},
        {"threads", "0", "1 to add a table of the time by thread"}));
