/* Joins saved outcomes. */
#include "results/merge.h"

#include <string.h>

#include "base/text.h"
#include "base/view.h"
#include "results/aggregation.h"
#include "results/labels.h"
#include "results/parse.h"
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
            g_array_append_vals(nodes, &(struct node){node->name, .parent = joined[node->parent]},
                                1);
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
    }
    return true;
}

static bool join_aggregations(const struct joining *joining)
{
    const struct field *first = joining->fields[0];
    const struct aggregation *model = first->aggregation;
    struct aggregation *sum =
        aggregation_new(model->function, (const char *const *)model->keys, model->is_of_time);
    bool are_alike = true;
    for (unsigned i = 0; i < joining->count; i++)
        are_alike &= joining->fields[i]->aggregation &&
                     aggregation_join(sum, joining->fields[i]->aggregation);
    if (sum->is_rounded)
        notice("the quantiles of @%s are within 1%%, since a file has too many values to hold them "
               "all",
               first->name);
    aggregation_show(sum, joining->result, first->name);
    return are_alike;
}

/* What the scripts have printed follows one file after another. */
static void join_rows(const struct joining *joining, const foldt_table *model)
{
    foldt_result *result = joining->result;
    foldt_table *all =
        foldt_table_new(result, joining->fields[0]->name, (const char *const *)model->columns);
    for (unsigned i = 0; i < joining->count; i++) {
        for (size_t row = 0; row < table_height(joining->fields[i]->table); row++)
            foldt_table_append(all, table_row(joining->fields[i]->table, row), all->width);
    }
    aggregation_attach(aggregation_new(AGGREGATE_PRINT, FOLDT_LIST(NULL), false),
                       (struct field *)result_field(result, result->fields->len - 1));
}

/* An empty table has no column names, so the first with rows is the model. */
static bool join_field(const struct joining *joining)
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
    (aggregation ? join_rows : join_tables)(joining, model);
    return true;
}

static bool join_result(const GPtrArray *outcomes, const struct merge_rules *rules,
                        foldt_result *result, foldt_error **error)
{
    const foldt_result *model = outcome_result(outcomes->pdata[0], result->monitor);
    g_autofree const struct field **fields = g_new(const struct field *, outcomes->len);
    for (unsigned f = 0; f < model->fields->len; f++) {
        const char *name = result_field(model, f)->name;
        unsigned count = 0;
        while (count < outcomes->len &&
               (fields[count] = outcome_field(outcomes->pdata[count], result->monitor, name)))
            count++;
        if (count < outcomes->len || !join_field(&(struct joining){rules, fields, count, result}))
            return fail(error, "the files differ in \"%s\" of %s, which does not add up", name,
                        result->monitor);
    }
    return true;
}

static bool check_part(const foldt_outcome *part, const char *path, const foldt_outcome *first,
                       const char *first_path, foldt_error **error)
{
    if (part->end == FOLDT_END_FAILED)
        return fail(error, "%s is of a fold that failed", path);
    if ((part->dormant_seconds > 0) != (first->dormant_seconds > 0))
        notice("only one of %s and %s ran under --duty; the share of the time is that of such runs "
               "alone",
               first_path, path);
    bool is_alike = true;
    for (unsigned i = 0; is_alike && i < part->results->len; i++) {
        const foldt_result *result = part->results->pdata[i];
        const foldt_result *model = outcome_result(first, result->monitor);
        if (result->is_cut)
            return fail(error, "%s has only the top rows of %s; replay without top=", path,
                        result->monitor);
        is_alike = model && model->fields->len == result->fields->len;
    }
    return (is_alike && part->results->len == first->results->len) ||
           fail(error, "%s and %s do not have the same monitors", first_path, path);
}

static void add_summary(foldt_outcome *sum, const foldt_outcome *part, const char *path)
{
    sum->end = sum->end == FOLDT_END_TRUNCATED ? sum->end : part->end;
    sum->status = part->status;
    sum->events += part->events;
    sum->lost += part->lost;
    sum->traced_seconds += part->traced_seconds;
    sum->dormant_seconds += part->dormant_seconds;
    views_add_owner(sum->views, path);
    for (unsigned i = 0; i < part->warnings->len && sum->warnings->len < WARNING_LIMIT; i++) {
        g_autofree char *text = g_strdup_printf("%s: %s", path, (char *)part->warnings->pdata[i]);
        notice("%s", text);
        g_ptr_array_add(sum->warnings, (char *)outcome_keep(sum, text));
    }
}

foldt_outcome *merge_files(const char *const *paths, merge_rules_finder *find_rules, void *data,
                           foldt_error **error)
{
    g_autoptr(GPtrArray) parts = g_ptr_array_new_with_free_func((GDestroyNotify)foldt_outcome_free);
    g_autoptr(foldt_outcome) sum = outcome_new();
    sum->views = views_new();
    if (!*paths) {
        fail(error, "there are no results to merge");
        return NULL;
    }
    for (const char *const *path = paths; *path; path++) {
        foldt_outcome *part = outcome_parse(*path, error);
        g_ptr_array_add(parts, part);
        if (!part || !check_part(part, *path, parts->pdata[0], *paths, error))
            return NULL;
        add_summary(sum, part, *path);
    }
    labels_match((foldt_outcome *const *)parts->pdata, parts->len);
    const foldt_outcome *first = parts->pdata[0];
    for (unsigned i = 0; i < first->results->len; i++) {
        const foldt_result *model = first->results->pdata[i];
        struct merge_rules rules =
            model->is_script ? (struct merge_rules){0} : find_rules(data, model->monitor, error);
        foldt_result *result = outcome_add_result(sum, model->monitor, NULL);
        result->is_script = model->is_script;
        if ((!model->is_script && !rules.sums && !rules.maxima) ||
            !join_result(parts, &rules, result, error))
            return NULL;
    }
    g_autofree char *subject = g_strjoinv(" ", (GStrv)paths);
    sum->subject = outcome_keep(sum, subject);
    return g_steal_pointer(&sum);
}
