/* Saves and restores aggregations. A table has all the values of most; an average needs its count
 * too, and quantiles their values. */
#include "results/saved.h"

#include <foldt/aggregates.h>
#include <math.h>
#include <string.h>

#include "results/aggregation.h"

/* A group with more different values is saved with so many significant bits, which is within 1%. */
#define EXACT_VALUES 1000
#define ROUNDED_BITS 7

static bool needs_values(const struct aggregation *aggregation)
{
    return aggregation->function == AGGREGATE_AVG || aggregation_has_values(aggregation);
}

static void append_pair(json_t *list, long double value, uint64_t times)
{
    bool is_whole = value == truncl(value) && fabsl(value) < 0x1p63L;
    json_array_append_new(list,
                          is_whole ? json_integer((json_int_t)value) : json_real((double)value));
    json_array_append_new(list, json_integer((json_int_t)MIN(times, INT64_MAX)));
}

/* It never rounds up to a power of two, which would be in a histogram's next range. */
static long double rounded(long double value)
{
    int exponent = 0;
    long double fraction = frexpl(value, &exponent);
    long double bits = MIN(roundl(ldexpl(fraction, ROUNDED_BITS)), (1 << ROUNDED_BITS) - 1);
    long double result = ldexpl(bits, exponent - ROUNDED_BITS);
    return isfinite((double)result) ? result : value;
}

/* Values and their counts, in turn. The least and the greatest stay exact. */
static json_t *save_values(const struct group *group, bool *is_rounded)
{
    json_t *list = json_array();
    const struct weighted *all = (struct weighted *)group->values->data;
    unsigned count = group->values->len;
    *is_rounded |= count > EXACT_VALUES;
    for (unsigned i = 0; i < count;) {
        struct weighted next = all[i++];
        if (count > EXACT_VALUES && i > 1 && i < count) {
            long double near = rounded(next.value);
            for (; i + 1 < count && rounded(all[i].value) == near; i++)
                next.times += all[i].times;
            next.value = CLAMP(near, all[0].value, all[count - 1].value);
        }
        append_pair(list, next.value, next.times);
    }
    return list;
}

static json_t *valid_text(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    return json_string(valid);
}

static json_t *save(const struct aggregation *aggregation)
{
    json_t *keys = json_array(),
           *saved = json_pack("{ss so}", "function", aggregator_names[aggregation->function],
                              "keys", keys);
    for (GStrv key = aggregation->keys; *key; key++)
        json_array_append_new(keys, valid_text(*key));
    if (aggregation->is_of_time)
        json_object_set_new(saved, "unit", json_string("ns"));
    if (!needs_values(aggregation))
        return saved;
    json_t *groups = json_array();
    bool is_rounded = aggregation->is_rounded;
    for (unsigned i = 0; i < aggregation->groups->len; i++)
        json_array_append_new(groups, save_values(aggregation->groups->pdata[i], &is_rounded));
    json_object_set_new(saved, "values", groups);
    if (is_rounded)
        json_object_set_new(saved, "rounded", json_true());
    return saved;
}

json_t *aggregations_save(const foldt_outcome *outcome)
{
    json_t *all = json_object();
    for (unsigned i = 0; i < outcome->results->len; i++) {
        const foldt_result *result = outcome->results->pdata[i];
        json_t *own = json_object();
        if (result->stream && result->is_script)
            json_object_set_new(own, result->stream,
                                json_pack("{ss s[]}", "function", "print", "keys"));
        for (unsigned j = 0; j < result->fields->len; j++) {
            const struct field *field = result_field(result, j);
            if (field->aggregation)
                json_object_set_new(own, field->name, save(field->aggregation));
        }
        if (json_object_size(own) > 0 || result->is_script)
            json_object_set(all, result->monitor, own);
        json_decref(own);
    }
    if (json_object_size(all) == 0)
        g_clear_pointer(&all, json_decref);
    return all;
}

static foldt_value cell_named(const struct field *field, size_t row, const char *column)
{
    return field->table ? cell_at(field->table, row, column) : field->value;
}

static uint64_t times_of(long double number)
{
    return (uint64_t)CLAMP(number, 0, INT64_MAX);
}

static long double number_of(const json_t *json)
{
    return json_is_integer(json) ? (long double)json_integer_value(json) : json_number_value(json);
}

static void restore_row(struct aggregation *aggregation, const struct field *field, size_t row,
                        const json_t *lists)
{
    foldt_value keys[FOLDT_KEY_LIMIT];
    for (size_t i = 0; aggregation->keys[i]; i++)
        keys[i] = cell_named(field, row, aggregation->keys[i]);
    unsigned before = aggregation->groups->len;
    struct group *group = aggregation_group(aggregation, keys);
    /* A histogram's group has several rows. */
    bool is_repeat = aggregation->keeps_values && aggregation->groups->len == before;
    const json_t *values =
        is_repeat ? NULL : json_array_get(lists, aggregation->keeps_values ? before : row);
    enum aggregator function = aggregation->function;
    foldt_value own = cell_named(field, row,
                                 function == AGGREGATE_HIST        ? "from"
                                 : function == AGGREGATE_QUANTILES ? "max"
                                                                   : aggregator_names[function]);
    group->has_real |= own.kind == FOLDT_KIND_REAL;
    for (size_t i = 0; needs_values(aggregation) && i + 1 < json_array_size(values); i += 2)
        group_add(group, number_of(json_array_get(values, i)),
                  times_of(number_of(json_array_get(values, i + 1))));
    if (function == AGGREGATE_COUNT)
        group_add(group, 0, times_of(value_number(own)));
    else if (function == AGGREGATE_HIST && !aggregation->keeps_values)
        group_add(group, value_number(own),
                  times_of(value_number(cell_named(field, row, "count"))));
    else if (!needs_values(aggregation) && value_is_number(own))
        group_add(group, value_number(own), 1);
}

static void restore(struct field *field, const json_t *saved)
{
    enum aggregator function = AGGREGATE_COUNT;
    const json_t *names = json_object_get(saved, "keys");
    const char *keys[FOLDT_KEY_LIMIT + 1] = {0};
    if (!aggregator_named(json_string_value(json_object_get(saved, "function")), &function) ||
        json_array_size(names) > FOLDT_KEY_LIMIT ||
        !field->table != (json_array_size(names) == 0 && function < AGGREGATE_HIST))
        return;
    for (size_t i = 0; i < json_array_size(names); i++)
        keys[i] = json_string_value(json_array_get(names, i)) ?: "";
    struct aggregation *aggregation =
        aggregation_new(function, keys, json_object_get(saved, "unit"));
    aggregation->is_rounded = json_is_true(json_object_get(saved, "rounded"));
    aggregation->keeps_values = function == AGGREGATE_HIST && json_object_get(saved, "values");
    size_t rows = function == AGGREGATE_PRINT ? 0 : field->table ? table_height(field->table) : 1;
    for (size_t row = 0; row < rows; row++)
        restore_row(aggregation, field, row, json_object_get(saved, "values"));
    aggregation_attach(aggregation, field);
}

void aggregations_restore(foldt_outcome *outcome, const json_t *saved)
{
    for (unsigned i = 0; i < outcome->results->len; i++) {
        foldt_result *result = outcome->results->pdata[i];
        const json_t *own = json_object_get(saved, result->monitor);
        result->is_script = own;
        for (unsigned j = 0; own && j < result->fields->len; j++) {
            struct field *field = (struct field *)result_field(result, j);
            restore(field, json_object_get(own, field->name));
            result->is_script &= field->aggregation != NULL;
        }
    }
}
