/* Turns an aggregation's values into a number or a table. */
#include "results/aggregation.h"

#include <foldt/aggregates.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

const char *const aggregator_names[] = {"count", "sum",       "min",   "max", "avg",
                                        "hist",  "quantiles", "print", NULL};

static const char *const range_columns[] = {"from", "to", "count", NULL};
static const char *const quantile_columns[] = {"count", "min", "p50", "p90", "p99", "max", NULL};

#define MOST_COLUMNS (FOLDT_KEY_LIMIT + G_N_ELEMENTS(quantile_columns))

bool aggregator_named(const char *name, enum aggregator *function)
{
    for (*function = 0; aggregator_names[*function]; ++*function) {
        if (g_strcmp0(name, aggregator_names[*function]) == 0)
            return true;
    }
    return false;
}

static const char *const *columns_of(enum aggregator function, const char *one[2])
{
    one[0] = aggregator_names[function];
    one[1] = NULL;
    return function == AGGREGATE_HIST        ? range_columns
           : function == AGGREGATE_QUANTILES ? quantile_columns
                                             : one;
}

static void group_free(void *data)
{
    g_array_unref(((struct group *)data)->values);
    g_free(data);
}

/* A key whose name is taken gets a number, since JSON would keep only one of the two. */
struct aggregation *aggregation_new(enum aggregator function, const char *const *keys,
                                    bool is_of_time)
{
    struct aggregation *aggregation = g_new(struct aggregation, 1);
    *aggregation = (struct aggregation){function,
                                        g_new0(char *, g_strv_length((GStrv)keys) + 1),
                                        is_of_time,
                                        false,
                                        g_ptr_array_new_with_free_func(group_free),
                                        text_table_new(),
                                        g_string_chunk_new(1024),
                                        false};
    const char *one[2];
    for (size_t i = 0; keys[i]; i++) {
        char *name = g_strdup(keys[i]);
        for (unsigned number = 2; g_strv_contains(columns_of(function, one), name) ||
                                  g_strv_contains((const char *const *)aggregation->keys, name);
             number++) {
            g_free(name);
            name = g_strdup_printf("%s#%u", keys[i], number);
        }
        aggregation->keys[i] = name;
    }
    return aggregation;
}

void aggregation_free(struct aggregation *aggregation)
{
    g_strfreev(aggregation->keys);
    g_ptr_array_unref(aggregation->groups);
    g_hash_table_unref(aggregation->numbers);
    g_string_chunk_free(aggregation->strings);
    g_free(aggregation);
}

struct group *aggregation_group(struct aggregation *aggregation, const foldt_value *keys)
{
    size_t count = g_strv_length(aggregation->keys);
    g_autoptr(GString) identity = g_string_new(NULL);
    for (size_t i = 0; i < count; i++)
        value_append_key(identity, keys[i]);
    struct group *group = g_hash_table_lookup(aggregation->numbers, identity->str);
    if (group)
        return group;
    group = g_malloc0(sizeof *group + count * sizeof *keys);
    group->values = g_array_new(false, false, sizeof(struct weighted));
    for (size_t i = 0; i < count; i++)
        group->keys[i] =
            keys[i].kind == FOLDT_KIND_TEXT
                ? FOLDT_VALUE(g_string_chunk_insert_const(aggregation->strings, keys[i].text))
                : keys[i];
    g_ptr_array_add(aggregation->groups, group);
    g_hash_table_insert(aggregation->numbers, g_strdup(identity->str), group);
    return group;
}

void group_add(struct group *group, long double value, uint64_t times)
{
    if (times > 0)
        g_array_append_vals(group->values, &(struct weighted){value, times}, 1);
}

bool aggregation_join(struct aggregation *sum, const struct aggregation *part)
{
    if (sum->function != part->function ||
        !g_strv_equal((const char *const *)sum->keys, (const char *const *)part->keys))
        return false;
    sum->is_rounded |= part->is_rounded;
    sum->keeps_values &= part->keeps_values;
    for (unsigned i = 0; i < part->groups->len; i++) {
        const struct group *other = part->groups->pdata[i];
        struct group *group = aggregation_group(sum, other->keys);
        group->has_real |= other->has_real;
        g_array_append_vals(group->values, other->values->data, other->values->len);
    }
    return true;
}

long double range_start(long double value)
{
    if (value >= -1 && value < 1)
        return value < 0 ? -1 : 0;
    long double power = ldexpl(1, ilogbl(value));
    return value > 0 ? power : value == -power ? value : -2 * power;
}

static long double range_end(long double start)
{
    return start == -1 ? 0 : start == 0 ? 1 : start < 0 ? start / 2 : 2 * start;
}

long double range_delegate(long double value)
{
    long double start = range_start(value);
    return value == start ? start : (start + range_end(start)) / 2;
}

foldt_value number_cell(long double number, bool is_real)
{
    return is_real || number != truncl(number) || !(number >= -0x1p63L && number < 0x1p64L)
               ? FOLDT_VALUE((double)number)
           : number < 0x1p63L ? FOLDT_VALUE((int64_t)number)
                              : FOLDT_VALUE((uint64_t)number);
}

static struct weighted *value_at(const struct group *group, size_t index)
{
    return &g_array_index(group->values, struct weighted, index);
}

static int by_value(const void *left, const void *right)
{
    const struct weighted *a = left, *b = right;
    return (a->value > b->value) - (a->value < b->value);
}

/* Sorts the values, and joins the equal ones. */
static void tidy(struct group *group)
{
    g_array_sort(group->values, by_value);
    unsigned count = 0;
    for (unsigned i = 0; i < group->values->len; i++) {
        if (count > 0 && value_at(group, count - 1)->value == value_at(group, i)->value)
            value_at(group, count - 1)->times += value_at(group, i)->times;
        else
            *value_at(group, count++) = *value_at(group, i);
    }
    g_array_set_size(group->values, count);
}

uint64_t group_count(const struct group *group)
{
    uint64_t count = 0;
    for (unsigned i = 0; i < group->values->len; i++)
        count += value_at(group, i)->times;
    return count;
}

foldt_value group_quantile(const struct group *group, unsigned percent)
{
    unsigned __int128 wanted = (unsigned __int128)group_count(group) * percent, within = 0;
    for (unsigned i = 0; i < group->values->len; i++) {
        if (100 * (within += value_at(group, i)->times) >= wanted)
            return number_cell(value_at(group, i)->value, group->has_real);
    }
    return (foldt_value){0};
}

/* The one number of a group; for a histogram or quantiles, its count. */
static foldt_value figure_of(enum aggregator function, const struct group *group)
{
    long double sum = 0;
    for (unsigned i = 0; i < group->values->len; i++)
        sum += value_at(group, i)->value * value_at(group, i)->times;
    uint64_t count = group_count(group);
    return function == AGGREGATE_SUM   ? number_cell(sum, group->has_real)
           : function == AGGREGATE_MIN ? group_quantile(group, 0)
           : function == AGGREGATE_MAX ? group_quantile(group, 100)
           : function != AGGREGATE_AVG ? number_cell(count, false)
           : count                     ? number_cell(sum / count, true)
                                       : (foldt_value){0};
}

/* Like the table's ranking, so that the greatest comes first. */
static int by_figure(const void *left, const void *right, void *data)
{
    const struct aggregation *aggregation = data;
    const struct group *a = *(struct group *const *)left, *b = *(struct group *const *)right;
    int order = compare_numbers(b->figure, a->figure);
    for (size_t i = 0; !order && aggregation->keys[i]; i++)
        order = compare_values(a->keys[i], b->keys[i]);
    return order;
}

/* The empty ranges between two others have rows too. */
static void add_ranges(foldt_table *table, foldt_value *row, const struct group *group)
{
    foldt_value *own = row + table->width - 3;
    long double start = group->values->len ? range_start(value_at(group, 0)->value) : 0;
    for (unsigned i = 0; i < group->values->len;) {
        uint64_t count = 0;
        for (; i < group->values->len && value_at(group, i)->value < range_end(start); i++)
            count += value_at(group, i)->times;
        own[0] = number_cell(start, false);
        start = range_end(start);
        own[1] = number_cell(start, false);
        own[2] = number_cell(count, false);
        foldt_table_append(table, row, table->width);
    }
}

static void add_group(foldt_table *table, enum aggregator function, size_t keys,
                      const struct group *group)
{
    static const unsigned percents[] = {0, 50, 90, 99, 100};
    foldt_value row[MOST_COLUMNS];
    memcpy(row, group->keys, keys * sizeof *row);
    row[keys] = group->figure;
    for (size_t i = 0; function == AGGREGATE_QUANTILES && i < G_N_ELEMENTS(percents); i++)
        row[keys + 1 + i] = group_quantile(group, percents[i]);
    if (function == AGGREGATE_HIST)
        add_ranges(table, row, group);
    else
        foldt_table_append(table, row, table->width);
    table->has_shares &= value_number(group->figure) >= 0;
}

static void show_table(struct aggregation *aggregation, foldt_result *result, const char *name)
{
    const char *one[2];
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    g_strv_builder_addv(names, (const char **)aggregation->keys);
    g_strv_builder_addv(names, (const char **)columns_of(aggregation->function, one));
    g_auto(GStrv) columns = g_strv_builder_end(names);
    foldt_table *table = foldt_table_new(result, name, (const char *const *)columns);
    table->has_shares =
        aggregation->function <= AGGREGATE_SUM || aggregation->function == AGGREGATE_HIST;
    g_ptr_array_sort_with_data(aggregation->groups, by_figure, aggregation);
    for (unsigned i = 0; i < aggregation->groups->len; i++)
        add_group(table, aggregation->function, g_strv_length(aggregation->keys),
                  aggregation->groups->pdata[i]);
}

void aggregation_show(struct aggregation *aggregation, foldt_result *result, const char *name)
{
    bool is_number = !*aggregation->keys && aggregation->function < AGGREGATE_HIST;
    static const foldt_value no_keys[FOLDT_KEY_LIMIT] = {0};
    const struct group *whole = is_number ? aggregation_group(aggregation, no_keys) : NULL;
    for (unsigned i = 0; i < aggregation->groups->len; i++) {
        struct group *group = aggregation->groups->pdata[i];
        tidy(group);
        group->figure = figure_of(aggregation->function, group);
    }
    if (whole)
        foldt_result_value(result, name, whole->figure);
    else
        show_table(aggregation, result, name);
    aggregation_attach(aggregation, (struct field *)result_field(result, result->fields->len - 1));
}

void aggregation_attach(struct aggregation *aggregation, struct field *field)
{
    field->aggregation = aggregation;
    field->free_aggregation = aggregation_free;
    field->is_of_time = aggregation->is_of_time;
    foldt_table *table = field->table;
    if (!table || aggregation->function == AGGREGATE_PRINT)
        return;
    bool has_ranges = aggregation->function == AGGREGATE_HIST;
    size_t keys = g_strv_length(aggregation->keys);
    table->shape = has_ranges ? SHAPE_RANGES : SHAPE_PLAIN;
    table->has_stated_keys = true;
    table->keys = MIN(keys + (has_ranges ? 2 : 0), table->width);
    for (size_t i = keys; aggregation->is_of_time && i < MIN(table->width, MOST_COLUMNS); i++)
        table->time_columns |= (uint32_t)(strcmp(table->columns[i], "count") != 0) << i;
}
