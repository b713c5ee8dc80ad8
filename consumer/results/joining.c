/* Joins scalars, tables, trees and aggregations. */
#include "results/joining.h"

#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "results/aggregation.h"
#include "results/tree.h"

enum rule { RULE_SAME, RULE_SUM, RULE_MAXIMUM };

/* One field of a monitor's result, as each file has it. */
struct joining {
    const struct merge_rules *rules;
    const struct field **fields;
    unsigned count;
    foldt_result *result;
};

static enum rule rule_of(const struct merge_rules *rules, const char *name)
{
    return rules->sums && g_strv_contains(rules->sums, name)       ? RULE_SUM
           : rules->maxima && g_strv_contains(rules->maxima, name) ? RULE_MAXIMUM
                                                                   : RULE_SAME;
}

static foldt_value join_values(enum rule rule, foldt_value a, foldt_value b)
{
    int64_t sum = 0;
    if (rule != RULE_SUM)
        return rule == RULE_MAXIMUM && value_number(b) > value_number(a) ? b : a;
    return a.kind == FOLDT_KIND_INT && b.kind == FOLDT_KIND_INT &&
                   !__builtin_add_overflow(a.integer, b.integer, &sum)
               ? FOLDT_VALUE(sum)
               : FOLDT_VALUE(value_number(a) + value_number(b));
}

static bool join_scalars(const struct joining *joining)
{
    enum rule rule = rule_of(joining->rules, joining->fields[0]->name);
    foldt_value value = joining->fields[0]->value;
    g_autoptr(GString) first = g_string_new(NULL), other = g_string_new(NULL);
    value_append_key(first, value);
    for (unsigned i = 1; i < joining->count; i++) {
        value_append_key(g_string_truncate(other, 0), joining->fields[i]->value);
        if (joining->fields[i]->table || (rule == RULE_SAME && !g_string_equal(first, other)))
            return false;
        value = join_values(rule, value, joining->fields[i]->value);
    }
    foldt_result_value(joining->result, joining->fields[0]->name, value);
    return true;
}

static void add_rows(const struct merge_rules *rules, foldt_table *sum, GHashTable *rows,
                     const foldt_table *table)
{
    g_autoptr(GString) key = g_string_new(NULL);
    for (size_t row = 0; row < table_height(table); row++) {
        const foldt_value *cells = table_row(table, row);
        g_string_truncate(key, 0);
        for (size_t i = 0; i < sum->width; i++) {
            if (rule_of(rules, sum->columns[i]) == RULE_SAME)
                value_append_key(key, cells[i]);
        }
        unsigned number;
        if (text_number(rows, key->str, &number)) {
            foldt_table_append(sum, cells, sum->width);
            continue;
        }
        foldt_value *sums = (foldt_value *)table_row(sum, number - 1);
        for (size_t i = 0; i < sum->width; i++)
            sums[i] = join_values(rule_of(rules, sum->columns[i]), sums[i], cells[i]);
    }
}

static int by_first_cell(const void *left, const void *right)
{
    return compare_numbers(*(const foldt_value *)left, *(const foldt_value *)right);
}

/* The sum is ranked if every file's table is. */
static void join_tables(const struct joining *joining, const foldt_table *model)
{
    foldt_table *sum = foldt_table_new(joining->result, joining->fields[0]->name,
                                       (const char *const *)model->columns);
    g_autoptr(GHashTable) rows = text_table_new();
    bool is_ranked = true;
    for (unsigned i = 0; i < joining->count; i++) {
        add_rows(joining->rules, sum, rows, joining->fields[i]->table);
        is_ranked &= table_is_ranked(joining->fields[i]->table);
    }
    bool is_histogram =
        sum->width == 2 && table_height(sum) > 0 && value_is_number(*table_row(sum, 0));
    sum->shape = is_histogram ? SHAPE_HISTOGRAM : model->shape;
    sum->has_shares = sum->shape != SHAPE_GRAPH &&
                      rule_of(joining->rules, sum->columns[sum->width - 1]) == RULE_SUM;
    if (is_histogram)
        qsort(sum->cells->data, table_height(sum), 2 * sizeof(foldt_value), by_first_cell);
    else if (is_ranked)
        foldt_table_rank(sum);
}

static void add_nodes(GArray *nodes, GHashTable *numbers, const foldt_table *table, enum rule rule)
{
    g_auto(stack_tree) tree;
    tree_read(&tree, table, UINT32_MAX);
    g_autofree uint32_t *joined = g_new0(uint32_t, tree.size);
    for (uint32_t i = 1; i < tree.size; i++) {
        const struct node *node = &tree.nodes[i];
        g_autofree char *key = g_strdup_printf("%u %s", joined[node->parent], node->name);
        if (text_number(numbers, key, &joined[i]))
            g_array_append_vals(
                nodes, &(struct node){node->name, node->place, .parent = joined[node->parent]}, 1);
        uint64_t *self = &g_array_index(nodes, struct node, joined[i]).self;
        *self = rule == RULE_SUM ? *self + node->self : MAX(*self, node->self);
    }
}

static bool join_trees(const struct joining *joining, const char *unit)
{
    enum rule rule = rule_of(joining->rules, unit);
    if (rule == RULE_SAME)
        return false;
    g_autoptr(GHashTable) numbers = text_table_new();
    g_autoptr(GArray) nodes = g_array_new(false, true, sizeof(struct node));
    g_array_set_size(nodes, 1);
    for (unsigned i = 0; i < joining->count; i++) {
        if (table_height(joining->fields[i]->table) > 0)
            add_nodes(nodes, numbers, joining->fields[i]->table, rule);
    }
    g_auto(stack_tree) tree;
    tree_init(&tree, nodes->len);
    memcpy(tree.nodes, nodes->data, nodes->len * sizeof *tree.nodes);
    tree_link(&tree, true);
    foldt_table *table = foldt_tree_new(joining->result, joining->fields[0]->name, unit);
    g_autofree uint32_t *ids = g_new0(uint32_t, tree.size);
    for (uint32_t place = 1; place < tree.size; place++) {
        const struct node *node = &tree.nodes[tree.order[place]];
        ids[tree.order[place]] =
            foldt_node_named(table, ids[node->parent], NULL, node->name, node->self);
        if (node->place.file)
            g_array_index(table->places, foldt_line, table->places->len - 1) = (foldt_line){
                g_string_chunk_insert_const(table->strings, node->place.file), node->place.line};
    }
    return true;
}

static bool join_aggregations(const struct joining *joining)
{
    const struct field *first = joining->fields[0];
    const struct aggregation *model = first->aggregation;
    struct aggregation *sum =
        aggregation_new(model->function, (const char *const *)model->keys, model->is_of_time);
    sum->keeps_values = model->keeps_values;
    bool are_alike = true;
    for (unsigned i = 0; i < joining->count; i++)
        are_alike &= joining->fields[i]->aggregation &&
                     aggregation_join(sum, joining->fields[i]->aggregation);
    if (sum->is_rounded)
        notice("the quantiles of %s%s are within 1%%, since a file has too many values to hold "
               "them all",
               joining->result->is_script ? "@" : "",
               joining->result->is_script ? first->name : joining->result->monitor);
    aggregation_show(sum, joining->result, first->name);
    return are_alike;
}

/* One file after another, as for what scripts have printed. */
static void join_rows(const struct joining *joining, const foldt_table *model)
{
    foldt_result *result = joining->result;
    foldt_table *all =
        foldt_table_new(result, joining->fields[0]->name, (const char *const *)model->columns);
    for (unsigned i = 0; i < joining->count; i++) {
        for (size_t row = 0; row < table_height(joining->fields[i]->table); row++)
            foldt_table_append(all, table_row(joining->fields[i]->table, row), all->width);
    }
    if (joining->fields[0]->aggregation)
        aggregation_attach(aggregation_new(AGGREGATE_PRINT, FOLDT_LIST(NULL), false),
                           (struct field *)result_field(result, result->fields->len - 1));
}

/* An empty table has no column names, so the first with rows is the model. */
static bool join_field(const struct joining *joining, bool appends)
{
    const struct aggregation *aggregation = joining->fields[0]->aggregation;
    if (aggregation && aggregation->function != AGGREGATE_PRINT)
        return join_aggregations(joining);
    const foldt_table *model = joining->fields[0]->table;
    if (!model)
        return join_scalars(joining);
    for (unsigned i = 0; i < joining->count; i++) {
        const foldt_table *table = joining->fields[i]->table;
        model = table && table_height(model) == 0 ? table : model;
        if (!table ||
            (table_height(table) > 0 && !g_strv_equal((const char *const *)table->columns,
                                                      (const char *const *)model->columns)))
            return false;
    }
    if (model->shape == SHAPE_TREE)
        return join_trees(joining, model->columns[TREE_AMOUNT]);
    (aggregation || appends ? join_rows : join_tables)(joining, model);
    return true;
}

const struct field *merging_field(const struct merging *merging, unsigned part, const char *name)
{
    return result_field_named(merging->parts->pdata[part], name);
}

unsigned merging_count(const struct merging *merging, const char *name)
{
    unsigned count = 0;
    for (unsigned i = 0; i < merging->parts->len; i++)
        count += merging_field(merging, i, name) != NULL;
    return count;
}

bool merging_refuse(const struct merging *merging, const char *name)
{
    return fail(merging->error, "the files differ in \"%s\" of %s, which does not add up", name,
                merging->sum->monitor);
}

static bool join_named(const struct merging *merging, const char *name, bool appends)
{
    g_autofree const struct field **fields = g_new(const struct field *, merging->parts->len);
    unsigned count = 0;
    for (unsigned i = 0; i < merging->parts->len; i++) {
        fields[count] = merging_field(merging, i, name);
        count += fields[count] != NULL;
    }
    return count == 0 ||
           join_field(&(struct joining){&merging->rules, fields, count, merging->sum}, appends) ||
           merging_refuse(merging, name);
}

bool merging_join(const struct merging *merging, const char *name)
{
    return join_named(merging, name, false);
}

bool merging_append(const struct merging *merging, const char *name)
{
    return join_named(merging, name, true);
}

bool merging_join_all(const struct merging *merging)
{
    const foldt_result *model = merging->parts->pdata[0];
    for (unsigned i = 0; i < merging->parts->len; i++) {
        const foldt_result *part = merging->parts->pdata[i];
        for (unsigned j = 0;
             (i == 0 || part->fields->len != model->fields->len) && j < part->fields->len; j++) {
            if (merging_count(merging, result_field(part, j)->name) < merging->parts->len)
                return merging_refuse(merging, result_field(part, j)->name);
        }
    }
    for (unsigned i = 0; i < model->fields->len; i++) {
        if (!merging_join(merging, result_field(model, i)->name))
            return false;
    }
    return true;
}
