/* The events are those of `foldt cc --with=heap`. */
#include "notes.h"

typedef struct block {
    uint64_t bytes;
    uint32_t allocated_at, freed_at;
    bool is_freed, by_libc;
    bool is_withdrawn;   /* an outer allocator has reported it again, and that counts */
    bool is_outside;     /* --under leaves it out */
    struct block *outer; /* a live one at the same address, such as the pool that it is cut from */
} block;

typedef struct {
    uint64_t blocks, bytes;
} amount;

typedef struct {
    foldt_map blocks; /* the last at each address */
    bool is_announced, would_announce, has_reserve;
} process;

typedef struct {
    foldt_map processes;
    foldt_stacks stacks;
    foldt_array unfreed; /* an amount for each stack */
    foldt_map double_frees, notes;
    uint64_t allocations, bytes, in_use, peak;
    uint64_t peak_block, earlier_peak; /* the block that has raised the peak, and from what */
    bool is_incomplete;                /* some allocations or frees were not seen */
} accumulator;

static void account(accumulator *acc, block *own, bool is_freed)
{
    uint64_t one = is_freed ? -1 : 1;
    amount *unfreed = foldt_array_at(&acc->unfreed, own->allocated_at, amount);
    own->is_freed = is_freed;
    if (own->is_outside)
        return;
    acc->in_use += one * own->bytes;
    acc->peak = acc->in_use > acc->peak ? acc->in_use : acc->peak;
    if (!own->by_libc && !own->is_withdrawn)
        *unfreed = (amount){unfreed->blocks + one, unfreed->bytes + one * own->bytes};
}

static void withdraw(accumulator *acc, process *heap, uint64_t address)
{
    block *inner = foldt_map_find(&heap->blocks, address);
    if (!inner || inner->is_freed || inner->is_withdrawn)
        return;
    account(acc, inner, true);
    if (!inner->is_outside) {
        acc->allocations--;
        acc->bytes -= inner->bytes;
        foldt_stack_add(&acc->stacks, inner->allocated_at, -inner->bytes);
        acc->peak = acc->peak_block == address ? acc->earlier_peak : acc->peak;
    }
    *inner =
        (block){.allocated_at = inner->allocated_at, .is_withdrawn = true, .outer = inner->outer};
}

/* libstdc++ reserves this block for exceptions at start-up. It is seen only if that library is
 * static, and is left out so that the results are the same either way. */
static bool is_reserve(const foldt_event *event, process *heap, uint64_t bytes)
{
    bool is_first = (bytes == 72704 || bytes == 73728) && !foldt_depth(event) && !heap->has_reserve;
    heap->has_reserve |= is_first;
    return is_first;
}

static void allocate(accumulator *acc, const foldt_event *event, process *heap, uint64_t address)
{
    const foldt_term *inner = value_of(event, "instead_of");
    heap->would_announce |= inner->kind != FOLDT_TERM_UNBOUND;
    withdraw(acc, heap, inner->natural);
    uint64_t bytes = value_of(event, "bytes")->natural;
    if (is_reserve(event, heap, bytes))
        return;
    block *own = foldt_map_at(&heap->blocks, address, block), *outer = own->outer;
    bool is_live = !own->is_freed && (own->bytes || own->is_withdrawn);
    if (is_live && !(own->is_withdrawn && outer))
        outer = memcpy(foldt_alloc(sizeof *own), own, sizeof *own);
    *own = (block){bytes, foldt_stack_number(&acc->stacks, event), .outer = outer,
                   .by_libc = value_of(event, "by_libc")->natural,
                   .is_outside = !foldt_is_under(event)};
    if (own->is_outside)
        return;
    acc->allocations++;
    acc->bytes += bytes;
    foldt_stack_add(&acc->stacks, own->allocated_at, bytes);
    if (acc->in_use + bytes > acc->peak)
        acc->peak_block = address, acc->earlier_peak = acc->peak;
    else if (acc->peak_block == address)
        acc->peak_block = 0;
    account(acc, own, false);
}

static void release(accumulator *acc, const foldt_event *event, block *own)
{
    uint32_t here = foldt_stack_number(&acc->stacks, event);
    block *outer = own->outer;
    if (own->is_freed && outer) {
        *own = *outer;
        foldt_free(outer);
    }
    if (!own->is_freed) {
        own->freed_at = here;
        account(acc, own, true);
        return;
    }
    if (own->is_withdrawn || (own->is_outside && !foldt_is_under(event)))
        return;
    char *story = foldt_format("allocated at %s; freed at %s; freed again at %s",
                               foldt_stack_text(&acc->stacks, own->allocated_at),
                               foldt_stack_text(&acc->stacks, own->freed_at),
                               foldt_stack_text(&acc->stacks, here));
    ++*foldt_map_at(&acc->double_frees, foldt_intern(story), uint64_t);
    foldt_free(story);
}

/* A block that is not known was allocated before the fold, or before a fork. */
static void collect(const foldt_event *event, accumulator *acc)
{
    const char *name = foldt_event_name(event);
    uint64_t address = value_of(event, "block")->natural;
    bool is_announcement = !address && strcmp(name, "heap watched") == 0;
    if (!address && strcmp(name, "heap unseen") == 0) {
        note(&acc->notes, foldt_format("%s %s", value_of(event, "subject")->text,
                                       value_of(event, "text")->text));
        acc->is_incomplete |= value_of(event, "spoils_leaks")->natural != 0;
    }
    if (!address && !is_announcement)
        return;
    process *heap = foldt_map_at(&acc->processes, foldt_process(event), process);
    block *own = foldt_map_find(&heap->blocks, address);
    if (is_announcement && !value_of(event, "is_child")->natural)
        *heap = (process){.is_announced = true};
    else if (is_announcement)
        heap->is_announced = true;
    else if (strcmp(name, "malloc") == 0)
        allocate(acc, event, heap, address);
    else if (own && strcmp(name, "free") == 0)
        release(acc, event, own);
    else if (own && strcmp(name, "not freed") == 0 && own->is_freed)
        account(acc, own, false);
}

static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    note(&acc->notes, "events were lost, so the peak, leaks and double frees are unknown");
    acc->is_incomplete = true;
}

static void report_blocks(accumulator *acc, foldt_result *result, const foldt_array *amounts,
                          const char *state, const char *table_name)
{
    const amount *each = amounts->items;
    amount all = {0};
    for (size_t stack = 0; stack < amounts->length; stack++)
        all = (amount){all.blocks + each[stack].blocks, all.bytes + each[stack].bytes};
    foldt_result_value(result, foldt_format("%s_blocks", state), FOLDT_VALUE(all.blocks));
    foldt_result_value(result, foldt_format("%s_bytes", state), FOLDT_VALUE(all.bytes));
    foldt_table *table = foldt_result_table(result, table_name, "stack", "blocks", "bytes");
    for (uint32_t stack = 0; stack < amounts->length; stack++) {
        if (each[stack].blocks)
            foldt_row(table, foldt_stack_text(&acc->stacks, stack), each[stack].blocks,
                      each[stack].bytes);
    }
    foldt_table_rank(table);
}

/* A block has not leaked while the program may still free it. */
static void report_faults(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "peak_bytes", FOLDT_VALUE(acc->peak));
    report_blocks(acc, result, foldt_fold_has_end() ? &acc->unfreed : &(foldt_array){0}, "leaked",
                  "leaks");
    if (!foldt_fold_has_end())
        report_blocks(acc, result, &acc->unfreed, "in_use", "in_use");
    foldt_table *twice = foldt_result_table(result, "double_frees", "story", "times");
    FOLDT_EACH (entry, &acc->double_frees)
        foldt_row(twice, entry.text, *(uint64_t *)entry.value);
    if (foldt_map_size(&acc->double_frees) > 0)
        foldt_result_fail(result, "a block was freed twice");
}

static void note_extent(accumulator *acc)
{
    bool is_late = !foldt_fold_has_start(), is_announced = false;
    FOLDT_EACH (entry, &acc->processes) {
        const process *heap = entry.value;
        is_late |= heap->would_announce && !heap->is_announced;
        is_announced |= heap->is_announced;
    }
    if (is_announced)
        note_other_processes(&acc->notes, foldt_map_size(&acc->processes), "--with=heap");
    if (!is_late && foldt_map_size(&acc->processes) == 0 &&
        (foldt_fold_has_end() || foldt_fold_processes() > 0))
        note(&acc->notes, "no allocation was seen; link the program with \"foldt cc --with=heap\", "
                          "or run it with -P");
    if (is_late)
        note(&acc->notes, "blocks that were allocated before this fold began are not counted");
    if (!foldt_fold_has_end())
        note(&acc->notes, "the program had not ended, so no block is known to have leaked");
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "allocations", FOLDT_VALUE(acc->allocations));
    foldt_result_value(result, "bytes", FOLDT_VALUE(acc->bytes));
    note_extent(acc);
    show_notes(&acc->notes, result);
    if (!acc->is_incomplete)
        report_faults(acc, result);
    foldt_result_tree(result, "allocated", &acc->stacks, "bytes");
}

FOLDT_MONITOR(
    heap, accumulator, collect, .gap = gap, .post_process = post_process,
    .ports = FOLDT_PORTS(FOLDT_USER), .ordered = true, .sees_all = true,
    .sums = FOLDT_LIST("allocations", "bytes"),
    .help = "allocations by stack, the peak, leaks and double frees; link with --with=heap");
