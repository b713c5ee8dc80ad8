#include <foldt/monitor.h>

typedef struct {
    const foldt_procedure *proc;
    uint64_t gaps; /* how many came before this event */
} previous_event;

#define RUN_LIMIT 256

/* A thread's events are noted as a run, whose arcs are then counted in a loop of their own. That is
 * twice as fast as counting each as it comes. */
typedef struct {
    foldt_threads previous;
    foldt_arc_counts arcs;
    uint64_t gaps;

    uint32_t thread; /* of the run; zero if there is none */
    size_t length;
    previous_event *last; /* that thread's */
    const foldt_procedure *run[RUN_LIMIT];
} accumulator;

static void count_run(foldt_arc_counts *arcs, const accumulator *acc)
{
    for (size_t i = 1, length = acc->length; i < length; i++)
        foldt_count_arc(arcs, acc->run[i - 1], acc->run[i]);
}

static void end_run(accumulator *acc)
{
    count_run(&acc->arcs, acc);
    if (acc->thread)
        *acc->last = (previous_event){acc->run[acc->length - 1], acc->gaps};
    acc->length = acc->thread = 0;
}

__attribute__((noinline)) static void start_run(const foldt_event *event, accumulator *acc)
{
    end_run(acc);
    acc->thread = foldt_thread(event);
    acc->last = foldt_per_thread(&acc->previous, event, previous_event);
    if (acc->last->gaps == acc->gaps)
        acc->run[acc->length++] = acc->last->proc ? acc->last->proc : foldt_root();
}

static void collect(const foldt_event *event, accumulator *acc)
{
    if (acc->thread != foldt_thread(event) || acc->length == RUN_LIMIT)
        start_run(event, acc);
    acc->run[acc->length++] = foldt_proc(event);
}

static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    end_run(acc);
    acc->gaps++;
}

static void merge(accumulator *acc, const accumulator *part)
{
    foldt_merge_arcs(&acc->arcs, &part->arcs);
    count_run(&acc->arcs, part);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    end_run(acc);
    foldt_result_graph(result, "arcs", &acc->arcs);
}

FOLDT_MONITOR(control_flow, accumulator, collect, .post_process = post_process, .merge = merge,
              .sums = FOLDT_LIST("count"), .gap = gap,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_REDO, FOLDT_FAIL, FOLDT_EXCEPTION),
              .help = "which procedure's event followed which, in each thread");
