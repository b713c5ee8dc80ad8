#define STATE_HEADING "foldt call site coverage 1"
#include "coverage.h"

static void collect(const foldt_event *event, accumulator *acc)
{
    const foldt_site *site = foldt_call_site(event);
    if (site)
        count_event(event, acc, site->id);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    const foldt_site *site = NULL;
    for (uint32_t id = 0; (site = foldt_call_site_by_id(id)); id++)
        add_item(acc, id, site->proc, site->file, site->line);
    item_list items = report_score(acc, result);
    explain_criteria(acc, items, result);
    report_items(items, result, true);
}

FOLDT_MONITOR(call_site_coverage, accumulator, collect, COVERAGE_PARTS,
              .ports = FOLDT_PORTS(FOLDT_CALL, FOLDT_EXIT, FOLDT_FAIL),
              .help = "the same for each line that calls a procedure");
