#include <foldt/monitor.h>

typedef uint64_t counts[FOLDT_PORT_LIMIT];

static void collect(const foldt_event *event, foldt_map *acc)
{
    (*foldt_map_at(acc, foldt_proc(event), counts))[foldt_port(event)]++;
}

static void post_process(foldt_map *acc, foldt_result *result)
{
    foldt_table *table = foldt_result_table(result, "rows", "name", "call", "exit", "redo", "fail",
                                            "switch", "disj", "then", "else");
    FOLDT_EACH (entry, acc) {
        const uint64_t *at = entry.value;
        foldt_row(table, entry.proc, at[FOLDT_CALL], at[FOLDT_EXIT], at[FOLDT_REDO], at[FOLDT_FAIL],
                  at[FOLDT_SWITCH], at[FOLDT_DISJ], at[FOLDT_THEN], at[FOLDT_ELSE]);
    }
}

FOLDT_MONITOR(ports_by_procedure, foldt_map, collect, .post_process = post_process);
