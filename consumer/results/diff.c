/* What has changed between two saved outcomes. */
#include <math.h>
#include <string.h>

#include "results/labels.h"
#include "results/parse.h"
#include "results/tree.h"

#define NAMED_FRAMES 12   /* the innermost of a stack */
#define CALLER_BYTES 4096 /* a caller's name is repeated for all that it calls */

/* A number or a text that both sides may have. */
struct item {
    const char *monitor;
    char *name;
    foldt_value values[2];
};

struct comparison {
    struct foldt_comparison given;
    int side;
    GPtrArray *items;
    GHashTable *by_key,
        *stacks; /* items, and the numbers of stacks by those of their parents and their names */
};

static void item_free(void *item)
{
    g_free(((struct item *)item)->name);
    g_free(item);
}

/* Takes over `name`. Rows with the same name add up. `distinction` tells apart what the name does
 * not. */
static void add(struct comparison *comparison, const char *monitor, char *name,
                unsigned distinction, foldt_value value)
{
    char *key = g_strdup_printf("%zu %u %s%s", strlen(monitor), distinction, monitor, name);
    struct item *item = g_hash_table_lookup(comparison->by_key, key);
    if (!item)
        g_ptr_array_add(comparison->items, item = g_new0(struct item, 1));
    g_hash_table_insert(comparison->by_key, key, item);
    g_free(item->name);
    item->monitor = monitor;
    item->name = name;
    foldt_value *own = &item->values[comparison->side];
    bool are_whole = own->kind == FOLDT_KIND_INT && value.kind == FOLDT_KIND_INT;
    *own = !value_is_number(*own) ? value
           : are_whole            ? FOLDT_VALUE((int64_t)(own->natural + value.natural))
                                  : FOLDT_VALUE(value_number(*own) + value_number(value));
}

static bool counts(const struct comparison *comparison, const char *name)
{
    return comparison->given.with_times ||
           !(name_is_of_time(name) || g_str_has_suffix(name, "seconds"));
}

static char *name_of_stack(const struct tree *tree, const struct node *node, const char *unit)
{
    GString *name = g_string_new(node->name);
    for (int frames = 1; node->parent && frames <= NAMED_FRAMES; frames++) {
        node = &tree->nodes[node->parent];
        bool is_named = frames < NAMED_FRAMES && strnlen(node->name, CALLER_BYTES) < CALLER_BYTES;
        g_string_prepend(g_string_prepend(name, " > "), is_named ? node->name : "...");
    }
    g_string_append_printf(name, ": %s", unit);
    return g_string_free(name, false);
}

static void add_tree(struct comparison *comparison, const char *monitor, const foldt_table *table)
{
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    g_autofree unsigned *numbers = g_new0(unsigned, tree.size);
    for (uint32_t i = 1; i < tree.size && counts(comparison, table->columns[TREE_AMOUNT]); i++) {
        const struct node *node = &tree.nodes[i];
        char *key = g_strdup_printf("%u %s", numbers[node->parent], node->name);
        numbers[i] = GPOINTER_TO_UINT(g_hash_table_lookup(comparison->stacks, key));
        numbers[i] = numbers[i] ? numbers[i] : g_hash_table_size(comparison->stacks) + 1;
        g_hash_table_insert(comparison->stacks, key, GUINT_TO_POINTER(numbers[i]));
        add(comparison, monitor, name_of_stack(&tree, node, table->columns[TREE_AMOUNT]),
            numbers[i], FOLDT_VALUE((int64_t)node->self));
    }
}

/* A row without numbers counts as one. A line's number is part of what the row is about. */
static void add_rows(struct comparison *comparison, const char *monitor, const struct field *field)
{
    const foldt_table *table = field->table;
    size_t keys = table_key_columns(table);
    keys += keys < table->width && strcmp(table->columns[keys], "line") == 0;
    g_autoptr(GString) about = g_string_new(NULL);
    for (size_t row = 0; row < table_height(table); row++) {
        const foldt_value *cells = table_row(table, row);
        g_string_truncate(about, 0);
        for (size_t i = 0; i < keys; i++) {
            g_string_append(about, i == 0 ? "" : table->shape == SHAPE_GRAPH ? " > " : ", ");
            if (cells[i].kind != FOLDT_KIND_TEXT)
                g_string_append_printf(about, "%s ", table->columns[i]);
            value_append(about, cells[i]);
        }
        if (keys == table->width)
            add(comparison, monitor, g_strconcat(about->str, ": ", field->name, NULL), 0,
                FOLDT_VALUE(1));
        for (size_t i = keys; i < table->width; i++) {
            if (counts(comparison, table->columns[i]))
                add(comparison, monitor, g_strconcat(about->str, ": ", table->columns[i], NULL), 0,
                    cells[i]);
        }
    }
}

static void add_side(struct comparison *comparison, const foldt_outcome *outcome,
                     const foldt_outcome *other, const char *path, GString *faults)
{
    for (unsigned i = 0; i < other->results->len; i++) {
        const char *monitor = ((const foldt_result *)other->results->pdata[i])->monitor;
        if (!outcome_result(outcome, monitor))
            g_string_append_printf(faults, "; %s has no result of %s", path, monitor);
    }
    if (outcome->lost || outcome->end == FOLDT_END_TRUNCATED)
        g_string_append_printf(faults, "; %s lacks some of its events", path);
    EACH_FIELD (result, field, outcome) {
        if (!outcome_result(other, result->monitor) ||
            (field->table && field->table->shape == SHAPE_LINES))
            continue;
        if (field->table && field->table->shape == SHAPE_TREE)
            add_tree(comparison, result->monitor, field->table);
        else if (field->table)
            add_rows(comparison, result->monitor, field);
        else if (counts(comparison, field->name))
            add(comparison, result->monitor, g_strdup(field->name), 0, field->value);
    }
    add(comparison, "", g_strdup("events"), 0, FOLDT_VALUE((int64_t)outcome->events));
    comparison->side++;
}

static long double change_of(const struct item *item)
{
    return value_number(item->values[1]) - value_number(item->values[0]);
}

static int by_change(const void *left, const void *right)
{
    long double a = fabsl(change_of(*(struct item *const *)left)),
                b = fabsl(change_of(*(struct item *const *)right));
    return (a < b) - (a > b);
}

/* What is new, and a text that differs, have changed without measure. */
static void report(const struct comparison *comparison, foldt_result *result, const GString *faults)
{
    foldt_table *table = foldt_result_table(result, "changes", "monitor", "what", "before", "after",
                                            "change", "percent");
    size_t excesses = 0;
    g_ptr_array_sort(comparison->items, by_change);
    for (unsigned i = 0; i < comparison->items->len; i++) {
        const struct item *item = comparison->items->pdata[i];
        const foldt_value *values = item->values;
        g_autoptr(GString) before = g_string_new(NULL), after = g_string_new(NULL);
        value_append(before, values[0]);
        value_append(after, values[1]);
        bool is_text = !value_is_number(values[0]) && !value_is_number(values[1]);
        long double change = change_of(item), base = fabsl(value_number(values[0]));
        if (is_text ? g_string_equal(before, after) : fabsl(change) <= comparison->given.tolerance)
            continue;
        excesses += is_text || 100 * fabsl(change) > comparison->given.threshold * base;
        foldt_row(table, item->monitor, item->name, values[0], values[1],
                  is_text ? (foldt_value){0}
                  : change == truncl(change) && fabsl(change) < 0x1p63
                      ? FOLDT_VALUE((int64_t)change)
                      : FOLDT_VALUE(change),
                  base > 0 ? FOLDT_VALUE(roundl(10000 * change / base) / 100) : (foldt_value){0});
    }
    if (comparison->given.threshold >= 0 && faults->len > 0)
        foldt_result_fail(result, "the runs cannot be compared%s", faults->str);
    else if (comparison->given.threshold >= 0 && excesses > 0)
        foldt_result_fail(result, "%zu %s changed by more than %g%%", excesses,
                          excesses == 1 ? "figure has" : "figures have",
                          comparison->given.threshold);
    else if (faults->len > 0)
        notice("%s", faults->str + strlen("; "));
}

foldt_outcome *foldt_diff(const char *before, const char *after,
                          const struct foldt_comparison *given, foldt_error **error)
{
    g_autoptr(foldt_outcome) old = outcome_parse(before, error),
                             new = old ? outcome_parse(after, error) : NULL;
    if (!new)
        return NULL;
    g_autoptr(GPtrArray) items = g_ptr_array_new_with_free_func(item_free);
    g_autoptr(GHashTable) by_key = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                          stacks = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    struct comparison comparison = {{.threshold = -1}, 0, items, by_key, stacks};
    if (given)
        memcpy(&comparison.given, given, MIN(given->size, sizeof *given));
    g_autoptr(GString) faults = g_string_new(NULL);
    labels_match_loosely(old, new);
    add_side(&comparison, old, new, before, faults);
    add_side(&comparison, new, old, after, faults);
    foldt_outcome *outcome = outcome_new();
    g_autofree char *subject = g_strdup_printf("%s against %s", after, before);
    outcome->subject = outcome_keep(outcome, subject);
    outcome->is_comparison = true;
    outcome->events = new->events;
    outcome->lost = new->lost;
    report(&comparison, outcome_add_result(outcome, "diff", NULL), faults);
    return outcome;
}
