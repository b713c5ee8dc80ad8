#define STATE_HEADING "foldt line coverage 1"
#define CALL_WORD "run"
#include "coverage.h"

static void collect(const foldt_event *event, accumulator *acc)
{
    criterion *seen = foldt_array_at(&acc->seen, foldt_block_of(event)->id, criterion);
    seen->calls += seen->calls < INT32_MAX;
}

/* A line's count is that of the busiest block that has code from it. */
static void post_process(accumulator *acc, foldt_result *result)
{
    if (!foldt_block_by_id(0))
        foldt_abort("the program has no block events; build it with \"foldt cc --trace=blocks\"");
    const foldt_block *block = NULL;
    for (uint32_t id = 0; (block = foldt_block_by_id(id)); id++) {
        if (!*lacking(criterion_of(&acc->overrides, block->proc), (criterion){0}))
            continue;
        for (const foldt_line *at = block->lines; at < block->lines + block->count; at++) {
            char key[4096];
            snprintf(key, sizeof key, "%d %s", at->line, at->file);
            item *line = foldt_map_at(&acc->items, field(key), item);
            *line = (item){foldt_label(block->proc), at->file, at->line, {.calls = 1}, line->seen};
            uint32_t runs = foldt_array_at(&acc->seen, id, criterion)->calls;
            line->seen.calls = runs > line->seen.calls ? runs : line->seen.calls;
        }
    }
    report(acc, result);
}

FOLDT_MONITOR(line_coverage, accumulator, collect, COVERAGE_PARTS,
              .ports = FOLDT_PORTS(FOLDT_BLOCK),
              .help = "which lines never ran, in a program built with --trace=blocks");
