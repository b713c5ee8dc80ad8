#define STATE_HEADING "foldt predicate coverage 1"
#include "coverage.h"

static void collect(const foldt_event *event, accumulator *acc)
{
    count_event(event, acc, foldt_proc(event)->id);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    const foldt_procedure *proc = NULL;
    for (uint32_t id = 1; (proc = foldt_proc_by_id(id)); id++)
        add_item(acc, id, proc, proc->file, proc->line);
    item_list items = report_score(acc, result);
    explain_criteria(acc, items, result);
    report_items(items, result, true);
}

FOLDT_MONITOR(predicate_coverage, accumulator, collect, COVERAGE_PARTS,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_FAIL),
              .help = "which procedures have not succeeded and failed as often as they can");
