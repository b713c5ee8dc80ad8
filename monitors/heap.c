/* The events are those of `foldt cc --with=heap`. */
#include <foldt/monitor.h>
#include <string.h>

typedef struct {
    uint64_t bytes;
    uint32_t allocated_at, freed_at;
    bool is_freed, by_libc;
} block;

typedef struct {
    uint64_t blocks, bytes;
} amount;

typedef struct {
    foldt_map heaps; /* for each process, the last block at each address */
    foldt_stacks stacks;
    foldt_array unfreed; /* an amount for each stack */
    foldt_map double_frees;
    uint64_t allocations, bytes, in_use, peak, lost;
} accumulator;

static void account(accumulator *acc, block *own, bool is_freed)
{
    uint64_t one = is_freed ? -1 : 1;
    amount *unfreed = foldt_array_at(&acc->unfreed, own->allocated_at, amount);
    own->is_freed = is_freed;
    acc->in_use += one * own->bytes;
    acc->peak = acc->in_use > acc->peak ? acc->in_use : acc->peak;
    if (!own->by_libc)
        *unfreed = (amount){unfreed->blocks + one, unfreed->bytes + one * own->bytes};
}

static void note_double_free(accumulator *acc, const block *own, uint32_t again)
{
    char *story = foldt_format("allocated at %s; freed at %s; freed again at %s",
                               foldt_stack_text(&acc->stacks, own->allocated_at),
                               foldt_stack_text(&acc->stacks, own->freed_at),
                               foldt_stack_text(&acc->stacks, again));
    ++*foldt_map_at(&acc->double_frees, foldt_intern(story), uint64_t);
    foldt_free(story);
}

/* A block that is not known was allocated before the fold, or before a fork. */
static void collect(const foldt_event *event, accumulator *acc)
{
    const char *name = foldt_event_name(event);
    foldt_variables values = foldt_args(event);
    foldt_map *heap = foldt_map_at(&acc->heaps, foldt_process(event), foldt_map);
    uint64_t address = foldt_variable_named(values, "block")->natural;
    block *own = foldt_map_find(heap, address);
    if (address && strcmp(name, "malloc") == 0) {
        own = foldt_map_at(heap, address, block);
        *own = (block){foldt_variable_named(values, "bytes")->natural,
                       foldt_stack_number(&acc->stacks, event),
                       .by_libc = foldt_variable_named(values, "by_libc")->natural};
        acc->allocations++;
        acc->bytes += own->bytes;
        foldt_stack_add(&acc->stacks, own->allocated_at, own->bytes);
        account(acc, own, false);
    } else if (own && strcmp(name, "free") == 0 && own->is_freed) {
        note_double_free(acc, own, foldt_stack_number(&acc->stacks, event));
    } else if (own && strcmp(name, "free") == 0) {
        own->freed_at = foldt_stack_number(&acc->stacks, event);
        account(acc, own, true);
    } else if (own && strcmp(name, "not freed") == 0 && own->is_freed) {
        account(acc, own, false);
    }
}

static void gap(accumulator *acc, uint64_t lost)
{
    acc->lost += lost;
}

static void report_faults(accumulator *acc, foldt_result *result)
{
    amount all = {0};
    for (const amount *each = acc->unfreed.items;
         each && each < (amount *)acc->unfreed.items + acc->unfreed.length; each++)
        all = (amount){all.blocks + each->blocks, all.bytes + each->bytes};
    foldt_result_value(result, "peak_bytes", FOLDT_VALUE(acc->peak));
    foldt_result_value(result, "leaked_blocks", FOLDT_VALUE(all.blocks));
    foldt_result_value(result, "leaked_bytes", FOLDT_VALUE(all.bytes));
    foldt_table *leaks = foldt_result_table(result, "leaks", "stack", "blocks", "bytes");
    for (uint32_t stack = 0; stack < acc->unfreed.length; stack++) {
        const amount *each = foldt_array_at(&acc->unfreed, stack, amount);
        if (each->blocks)
            foldt_row(leaks, foldt_stack_text(&acc->stacks, stack), each->blocks, each->bytes);
    }
    foldt_table_rank(leaks);
    foldt_table *twice = foldt_result_table(result, "double_frees", "story", "times");
    FOLDT_EACH (entry, &acc->double_frees)
        foldt_row(twice, entry.text, *(uint64_t *)entry.value);
    if (foldt_map_size(&acc->double_frees) > 0)
        foldt_result_fail(result, "a block was freed twice");
}

static void post_process(accumulator *acc, foldt_result *result)
{
    if (acc->allocations == 0)
        foldt_notice(
            "there was no allocation; was the program linked with \"foldt cc --with=heap\"?");
    foldt_result_value(result, "allocations", FOLDT_VALUE(acc->allocations));
    foldt_result_value(result, "bytes", FOLDT_VALUE(acc->bytes));
    if (acc->lost)
        foldt_result_text(result, "note",
                          "events were lost, so the peak, leaks and double frees are unknown");
    else
        report_faults(acc, result);
    foldt_result_tree(result, "allocated", &acc->stacks, "bytes");
}

FOLDT_MONITOR(
    heap, accumulator, collect, .gap = gap, .post_process = post_process,
    .ports = FOLDT_PORTS(FOLDT_USER), .ordered = true,
    .help = "allocations by stack, the peak, leaks and double frees; link with --with=heap");
