#include <foldt/monitor.h>

/* `by_proc` has a map for each procedure, from the text of the arguments to the count of exits. */
static void collect(const foldt_event *event, foldt_map *by_proc)
{
    const char *args =
        foldt_intern(foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_VALUES));
    ++*foldt_map_at(foldt_map_at(by_proc, foldt_proc(event), foldt_map), args, uint64_t);
}

static void post_process(foldt_map *by_proc, foldt_result *result)
{
    foldt_table *table = foldt_result_table(result, "solutions", "name", "args", "exits");
    FOLDT_EACH (procedure, by_proc) {
        FOLDT_EACH (solution, (foldt_map *)procedure.value)
            foldt_row(table, procedure.proc, solution.text, *(uint64_t *)solution.value);
    }
}

FOLDT_MONITOR(solutions, foldt_map, collect, .post_process = post_process,
              .sums = FOLDT_LIST("exits"), .ports = FOLDT_PORTS(FOLDT_EXIT),
              .help = "the distinct arguments with which each procedure succeeded");
