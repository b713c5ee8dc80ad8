/* What has changed between two saved outcomes. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "results/labels.h"
#include "results/parse.h"
#include "results/tree.h"

#define NAMED_FRAMES 12   /* the innermost of a stack */
#define CALLER_BYTES 4096 /* a caller's name is repeated for all that it calls */

/* A number or a text that both sides may have. */
struct item {
    const char *monitor;
    const char *name; /* the end of its key */
    foldt_value values[2];
};

struct comparison {
    struct foldt_comparison given;
    int side;
    GPtrArray *items;
    GHashTable *by_key; /* the items */
    GHashTable *stacks; /* a number for each, by its parent's number and its name */
};

/* The item is named "row: column", or just "column" if `row` is NULL. Values with the same name and
 * stack number (zero for none) add up. */
static void add(struct comparison *comparison, const char *monitor, const char *row,
                const char *column, unsigned stack, foldt_value value)
{
    g_autofree char *name = row ? g_strconcat(row, ": ", column, NULL) : g_strdup(column);
    g_autofree char *key = g_strdup_printf("%zu %u %s%s", strlen(monitor), stack, monitor, name);
    struct item *item = g_hash_table_lookup(comparison->by_key, key);
    if (!item) {
        g_ptr_array_add(comparison->items, item = g_new(struct item, 1));
        *item = (struct item){monitor, .name = key + strlen(key) - strlen(name)};
        g_hash_table_insert(comparison->by_key, g_steal_pointer(&key), item);
    }
    foldt_value *own = &item->values[comparison->side];
    bool are_whole = own->kind == FOLDT_KIND_INT && value.kind == FOLDT_KIND_INT;
    *own = !value_is_number(*own) ? value
           : are_whole            ? FOLDT_VALUE((int64_t)(own->natural + value.natural))
                                  : FOLDT_VALUE(value_number(*own) + value_number(value));
}

static bool is_compared(const struct comparison *comparison, const char *name)
{
    return comparison->given.with_times ||
           !(name_is_of_time(name) || g_str_has_suffix(name, "seconds"));
}

static char *name_of_stack(const struct tree *tree, const struct node *node)
{
    GString *name = g_string_new(node->name);
    for (int frames = 1; node->parent && frames <= NAMED_FRAMES; frames++) {
        node = &tree->nodes[node->parent];
        bool is_named = frames < NAMED_FRAMES && strnlen(node->name, CALLER_BYTES) < CALLER_BYTES;
        g_string_prepend(g_string_prepend(name, " > "), is_named ? node->name : "...");
    }
    return g_string_free(name, false);
}

static void add_tree(struct comparison *comparison, const char *monitor, const foldt_table *table)
{
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    g_autofree unsigned *numbers = g_new0(unsigned, tree.size);
    for (uint32_t i = 1; i < tree.size && is_compared(comparison, table->columns[TREE_AMOUNT]);
         i++) {
        const struct node *node = &tree.nodes[i];
        g_autofree char *key = g_strdup_printf("%u %s", numbers[node->parent], node->name);
        text_number(comparison->stacks, key, &numbers[i]);
        g_autofree char *name = name_of_stack(&tree, node);
        add(comparison, monitor, name, table->columns[TREE_AMOUNT], numbers[i],
            FOLDT_VALUE((int64_t)node->self));
    }
}

/* A row without numbers counts as one. A "line" column is part of the row's key. */
static void add_rows(struct comparison *comparison, const char *monitor, const struct field *field)
{
    const foldt_table *table = field->table;
    size_t keys = table_key_columns(table);
    keys += keys < table->width && strcmp(table->columns[keys], "line") == 0;
    g_autoptr(GString) key = g_string_new(NULL);
    for (size_t row = 0; row < table_height(table); row++) {
        const foldt_value *cells = table_row(table, row);
        g_string_truncate(key, 0);
        for (size_t i = 0; i < keys; i++) {
            g_string_append(key, i == 0 ? "" : table->shape == SHAPE_GRAPH ? " > " : ", ");
            if (cells[i].kind != FOLDT_KIND_TEXT)
                g_string_append_printf(key, "%s ", table->columns[i]);
            value_append(key, cells[i]);
        }
        if (field->aggregation)
            g_string_prepend(g_string_prepend(key, keys ? ": " : ""), field->name);
        if (keys == table->width)
            add(comparison, monitor, key->str, field->name, 0, FOLDT_VALUE(1));
        for (size_t i = keys; i < table->width; i++) {
            if (is_compared(comparison, table->columns[i]))
                add(comparison, monitor, key->str, table->columns[i], 0, cells[i]);
        }
    }
}

static void add_side(struct comparison *comparison, const foldt_outcome *outcome,
                     const foldt_outcome *other, const char *path, GString *problems)
{
    for (unsigned i = 0; i < other->results->len; i++) {
        const char *monitor = ((const foldt_result *)other->results->pdata[i])->monitor;
        if (!outcome_result(outcome, monitor))
            g_string_append_printf(problems, "; %s has no result of %s", path, monitor);
    }
    if (outcome->lost || outcome->dormant_seconds > 0 || outcome->end == FOLDT_END_TRUNCATED)
        g_string_append_printf(problems, "; %s lacks some of its events", path);
    EACH_FIELD (result, field, outcome) {
        if (!outcome_result(other, result->monitor) ||
            (field->is_of_time && !comparison->given.with_times))
            continue;
        if (!field->table && is_compared(comparison, field->name))
            add(comparison, result->monitor, NULL, field->name, 0, field->value);
        else if (field->table && field->table->shape == SHAPE_TREE)
            add_tree(comparison, result->monitor, field->table);
        else if (field->table && !shape_goes_with_source(field->table->shape))
            add_rows(comparison, result->monitor, field);
    }
    add(comparison, "", NULL, "events", 0, FOLDT_VALUE((int64_t)outcome->events));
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

/* A new item or a changed text exceeds any threshold. */
static void report(const struct comparison *comparison, foldt_result *result,
                   const GString *problems)
{
    foldt_table *table = foldt_result_table(result, "changes", "monitor", "what", "before", "after",
                                            "change", "percent");
    double threshold = comparison->given.threshold;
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
        excesses += is_text || 100 * fabsl(change) > threshold * base;
        foldt_row(table, item->monitor, item->name, values[0], values[1],
                  is_text ? (foldt_value){0}
                  : change == truncl(change) && fabsl(change) < 0x1p63
                      ? FOLDT_VALUE((int64_t)change)
                      : FOLDT_VALUE(change),
                  base > 0 ? FOLDT_VALUE(roundl(10000 * change / base) / 100) : (foldt_value){0});
    }
    if (threshold >= 0 && problems->len > 0)
        foldt_result_fail(result, "the runs cannot be compared%s", problems->str);
    else if (threshold >= 0 && excesses > 0)
        foldt_result_fail(result, "%zu %s changed by more than %g%%", excesses,
                          excesses == 1 ? "figure has" : "figures have", threshold);
    else if (problems->len > 0)
        notice("%s", problems->str + strlen("; "));
}

foldt_outcome *foldt_diff(const char *before, const char *after,
                          const struct foldt_comparison *given, foldt_error **error)
{
    g_autoptr(foldt_outcome) old = outcome_parse(before, error),
                             new = old ? outcome_parse(after, error) : NULL;
    if (!new)
        return NULL;
    g_autoptr(GPtrArray) items = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) by_key = text_table_new(), stacks = text_table_new();
    struct comparison comparison = {{.threshold = -1}, 0, items, by_key, stacks};
    if (given)
        memcpy(&comparison.given, given, MIN(given->size, sizeof *given));
    g_autoptr(GString) problems = g_string_new(NULL);
    labels_match_loosely(old, new);
    add_side(&comparison, old, new, before, problems);
    add_side(&comparison, new, old, after, problems);
    foldt_outcome *outcome = outcome_new();
    g_autofree char *subject = g_strdup_printf("%s against %s", after, before);
    outcome->subject = outcome_keep(outcome, subject);
    outcome->is_comparison = true;
    outcome->events = new->events;
    outcome->lost = new->lost;
    report(&comparison, outcome_add_result(outcome, "diff", NULL), problems);
    return outcome;
}
