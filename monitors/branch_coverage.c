#define STATE_HEADING "foldt branch coverage 1"
#include "branches.h"

static void post_process(accumulator *acc, foldt_result *result)
{
    if (!add_branches(acc, 1 << FOLDT_THEN | 1 << FOLDT_ELSE | 1 << FOLDT_SWITCH) &&
        !foldt_block_by_id(0))
        foldt_abort("the program has no decisions; build it with \"foldt cc --trace=blocks\"");
    if (!foldt_branch_by_id(0) && !foldt_block_by_id(0)->entered)
        foldt_abort("the program has blocks but no decisions; build it with this foldt, for "
                    "x86-64, and without clang's -flto");
    item_list items = report_score(acc, result);
    foldt_table *missing =
        foldt_result_table(result, "missing", "name", "lacks", "file", "line", "column");
    foldt_table *all = foldt_result_branches(result, "branches");
    EACH_ITEM (each, items) {
        branch_place place = place_of(each);
        if (!each->seen.calls)
            foldt_row(missing, each->label, place.way, each->file, each->line, place.column);
        foldt_row(all, each->label, each->file, each->line, place.column, place.rank, place.way,
                  each->seen.calls);
    }
}

FOLDT_COUNTER(branch_coverage, accumulator, count_branch, COVERAGE_PARTS,
              .ports = FOLDT_PORTS(FOLDT_THEN, FOLDT_ELSE, FOLDT_SWITCH),
              .help = "which ways each decision has never gone, under --trace=blocks");
