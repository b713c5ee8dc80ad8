/* Counts each branch, without adding up the instances of a template. */
#include <foldt/monitor.h>

static void count(const foldt_event *event, foldt_array *counts, uint64_t times)
{
    *foldt_array_at(counts, foldt_branch_of(event)->id, uint64_t) += times;
}

static void post_process(foldt_array *counts, foldt_result *result)
{
    foldt_table *table = foldt_result_table(result, "all", "name", "file", "line", "port", "count");
    const foldt_branch *branch = NULL;
    for (uint32_t id = 0; (branch = foldt_branch_by_id(id)); id++)
        foldt_row(table, foldt_label(branch->proc), branch->file, branch->line,
                  foldt_port_name(branch->port), *foldt_array_at(counts, id, uint64_t));
}

FOLDT_COUNTER(branches, foldt_array, count, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_THEN, FOLDT_ELSE, FOLDT_SWITCH));
