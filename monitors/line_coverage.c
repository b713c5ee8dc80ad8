#define STATE_HEADING "foldt line coverage 1"
#define CALL_WORD "run"
#include "coverage.h"

static void count(const foldt_event *event, accumulator *acc, uint64_t times)
{
    foldt_array_at(&acc->seen, foldt_block_of(event)->id, criterion)->calls += times;
}

/* Where blocks do not say which lines they enter, a line has the count of its busiest block. */
static void add_lines(accumulator *acc, const foldt_block *block)
{
    uint64_t runs = foldt_array_at(&acc->seen, block->id, criterion)->calls;
    if (block->is_first)
        *foldt_map_at(&acc->calls, block->proc, uint64_t) += runs;
    const foldt_line *lines = block->entered ? block->entered : block->lines;
    for (uint32_t i = 0; i < (block->entered ? block->entered_count : block->count); i++) {
        const char *key = place_key(lines[i].file, lines[i].line);
        const item *known = block->entered ? NULL : foldt_map_find(&acc->items, key);
        uint64_t before = known ? known->seen.calls : 0;
        add_runs(acc, key, block->proc, lines[i], runs > before ? runs - before : 0);
    }
}

static void post_process(accumulator *acc, foldt_result *result)
{
    if (!foldt_block_by_id(0))
        foldt_abort("the program has no block events; build it with \"foldt cc --trace=blocks\"");
    const foldt_block *block = NULL;
    for (uint32_t id = 0; (block = foldt_block_by_id(id)); id++) {
        if (!is_left_out(acc, block->proc))
            add_lines(acc, block);
    }
    item_list items = report_score(acc, result);
    report_items(items, result, false);
    report_functions(acc, items, result);
}

FOLDT_COUNTER(line_coverage, accumulator, count, COVERAGE_PARTS, .ports = FOLDT_PORTS(FOLDT_BLOCK),
              .help = "which lines never ran, in a program built with --trace=blocks");
