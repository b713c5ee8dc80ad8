#define STATE_HEADING "foldt clause coverage 1"
#define CALL_WORD "run"
#include "branches.h"

static void count(const foldt_event *event, accumulator *acc, uint64_t times)
{
    if (foldt_port(event) == FOLDT_CALL)
        *foldt_map_at(&acc->calls, foldt_proc(event), uint64_t) += times;
    else
        count_branch(event, acc, times);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    if (!add_branches(acc, 1 << FOLDT_DISJ))
        foldt_abort("the program has reported no clauses; run it with \"foldt prolog\", and record "
                    "it together with this monitor");
    const foldt_branch *branch = NULL;
    for (uint32_t id = 0; (branch = foldt_branch_by_id(id)); id++)
        *foldt_map_at(&acc->calls, branch->proc, uint64_t) += 0;
    item_list items = report_score(acc, result);
    report_items(items, result, false);
    report_functions(acc, items, result);
}

FOLDT_COUNTER(clause_coverage, accumulator, count, COVERAGE_PARTS,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_DISJ),
              .help = "which clauses of a Prolog program have never been entered");
