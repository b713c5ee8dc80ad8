/* Each joiner gives what one fold over all the runs would. */
#include "results/builtins.h"

#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "results/aggregation.h"
#include "results/covered.h"

static const foldt_table *table_of(const struct merging *merging, unsigned part, const char *name)
{
    const struct field *field = merging_field(merging, part, name);
    return field ? field->table : NULL;
}

struct slowest {
    const char *stack;
    foldt_value duration;
};

/* Both tables are ranked by the longest call, so a procedure's stack is at its row, or near. */
static void note_slowest(GHashTable *all, const foldt_table *procedures, const foldt_table *stacks)
{
    for (size_t row = 0, height = table_height(stacks); row < table_height(procedures); row++) {
        const char *name = text_at(procedures, row, "name");
        foldt_value longest = cell_at(procedures, row, "max_ns");
        const struct slowest *known = g_hash_table_lookup(all, name);
        if (known && compare_numbers(longest, known->duration) <= 0)
            continue;
        for (size_t i = 0; i < height; i++) {
            size_t at = (row + i) % height;
            struct slowest found = {text_at(stacks, at, "stack"),
                                    cell_at(stacks, at, "duration_ns")};
            if (compare_numbers(found.duration, longest) == 0 &&
                g_str_has_suffix(found.stack, name)) {
                g_hash_table_insert(all, (char *)name, g_memdup2(&found, sizeof found));
                break;
            }
        }
    }
}

static bool join_latency(const struct merging *merging)
{
    g_autoptr(GHashTable) stacks = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    for (unsigned i = 0; i < merging->parts->len; i++) {
        const struct field *histogram = merging_field(merging, i, "histogram");
        if (!histogram || !histogram->aggregation || !histogram->aggregation->keeps_values ||
            !*histogram->aggregation->keys || !table_of(merging, i, "procedures") ||
            !table_of(merging, i, "slowest"))
            return fail(merging->error, "a result of latency lacks its durations; replay its trace "
                                        "with this foldt");
        note_slowest(stacks, table_of(merging, i, "procedures"), table_of(merging, i, "slowest"));
    }
    foldt_table *procedures = foldt_result_table(merging->sum, "procedures", "name", "calls",
                                                 "p50_ns", "p99_ns", "max_ns");
    foldt_table *slowest = foldt_result_table(merging->sum, "slowest", "stack", "duration_ns");
    if (!merging_join(merging, "histogram"))
        return false;
    const GPtrArray *groups = result_field_named(merging->sum, "histogram")->aggregation->groups;
    for (unsigned i = 0; i < groups->len; i++) {
        const struct group *group = groups->pdata[i];
        foldt_row(procedures, group->keys[0], group_count(group), group_quantile(group, 50),
                  group_quantile(group, 99), group_quantile(group, 100));
        const struct slowest *found = group->keys[0].kind == FOLDT_KIND_TEXT
                                          ? g_hash_table_lookup(stacks, group->keys[0].text)
                                          : NULL;
        if (found)
            foldt_row(slowest, found->stack, found->duration);
    }
    foldt_table_rank(procedures);
    foldt_table_rank(slowest);
    return true;
}

/* A checker that did not see everything in some run has not in the sum. */
static void join_notes(const struct merging *merging)
{
    g_autoptr(GHashTable) seen = text_table_new();
    g_autoptr(GString) all = g_string_new(NULL);
    for (unsigned i = 0, number = 0; i < merging->parts->len; i++) {
        const struct field *note = merging_field(merging, i, "note");
        if (note && note->value.kind == FOLDT_KIND_TEXT &&
            text_number(seen, note->value.text, &number))
            g_string_append_printf(all, "%s%s", all->len ? "; and " : "", note->value.text);
    }
    if (all->len > 0)
        foldt_result_text(merging->sum, "note", all->str);
}

static bool join_each(const struct merging *merging, const char *const *names)
{
    while (*names && merging_join(merging, *names))
        names++;
    return !*names;
}

static bool join_heap(const struct merging *given)
{
    struct merging merging = *given;
    merging.rules = (struct merge_rules){
        .sums = FOLDT_LIST("allocations", "bytes", "blocks", "times", "leaked_blocks",
                           "leaked_bytes", "in_use_blocks", "in_use_bytes"),
        .maxima = FOLDT_LIST("peak_bytes")};
    if (!join_each(&merging, FOLDT_LIST("allocations", "bytes")))
        return false;
    join_notes(&merging);
    if (merging_count(&merging, "peak_bytes") == merging.parts->len &&
        !join_each(&merging, FOLDT_LIST("peak_bytes", "leaked_blocks", "leaked_bytes", "leaks",
                                        "in_use_blocks", "in_use_bytes", "in_use")))
        return false;
    if (!join_each(&merging, FOLDT_LIST("double_frees", "allocated")))
        return false;
    const struct field *twice = result_field_named(merging.sum, "double_frees");
    if (twice && twice->table && table_height(twice->table) > 0)
        foldt_result_fail(merging.sum, "a block was freed twice");
    return true;
}

static bool join_lock_order(const struct merging *given)
{
    struct merging merging = *given;
    merging.rules.sums = FOLDT_LIST("mutexes", "locks", "orders");
    bool is_joined = join_each(&merging, merging.rules.sums);
    join_notes(&merging);
    return is_joined;
}

static bool join_protocol(const struct merging *given)
{
    struct merging merging = *given;
    merging.rules.sums = FOLDT_LIST("calls");
    bool is_joined = merging_join(&merging, "calls") && merging_append(&merging, "unfinished");
    join_notes(&merging);
    return is_joined;
}

/* It is that of the run which went deepest. */
static bool join_stack_usage(const struct merging *merging)
{
    unsigned deepest = 0;
    for (unsigned i = 0; i < merging->parts->len; i++) {
        if (!merging_field(merging, i, "bytes"))
            return merging_refuse(merging, "bytes");
        if (compare_numbers(merging_field(merging, i, "bytes")->value,
                            merging_field(merging, deepest, "bytes")->value) > 0)
            deepest = i;
    }
    g_autoptr(GPtrArray) one = g_ptr_array_new();
    g_ptr_array_add(one, merging->parts->pdata[deepest]);
    return merging_join_all(&(struct merging){
        one, {.sums = FOLDT_LIST("frames", "bytes")}, merging->sum, merging->error});
}

result_joiner *builtin_joiner(const char *monitor)
{
    static const struct {
        const char *monitor;
        result_joiner *join;
    } all[] = {{"latency", join_latency},
               {"heap", join_heap},
               {"lock_order", join_lock_order},
               {"protocol", join_protocol},
               {"stack_usage", join_stack_usage},
               {"line_coverage", covered_join_lines},
               {"branch_coverage", covered_join_branches},
               {"clause_coverage", covered_join_items},
               {"predicate_coverage", covered_join_items},
               {"call_site_coverage", covered_join_items}};
    g_autofree char *name = g_strndup(monitor, strcspn(monitor, "#"));
    for (size_t i = 0; i < G_N_ELEMENTS(all); i++) {
        if (strcmp(name, all[i].monitor) == 0)
            return all[i].join;
    }
    return NULL;
}
