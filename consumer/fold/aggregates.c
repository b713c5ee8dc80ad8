/* The containers of <foldt/aggregates.h>. */
#include <foldt/aggregates.h>
#include <foldt/monitor.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "fold/data.h"
#include "fold/reads.h"
#include "fold/stacks.h"
#include "results/aggregation.h"

struct row {
    uint64_t count;
    long double total; /* the sum, or the least or the greatest value */
    bool has_real;
    foldt_map *spread;  /* the counts of values or of ranges: three maps, by their kind */
    foldt_datum keys[]; /* a text is interned, and a stack is its number */
};

struct foldt_aggregate {
    const char *name, *keys[FOLDT_KEY_LIMIT + 1];
    size_t key_count;
    enum aggregator function;
    bool is_of_time, keeps_values;
    foldt_map rows; /* by a hash of their keys; one that collides tries the next */
    foldt_stacks stacks;
};

foldt_aggregate *foldt_aggregate_new(const char *name, const char *function,
                                     const char *const *keys)
{
    foldt_aggregate *aggregate = foldt_alloc(sizeof *aggregate);
    aggregate->name = foldt_intern(name);
    aggregate->key_count = keys ? g_strv_length((GStrv)keys) : 0;
    if (!aggregator_named(function, &aggregate->function) ||
        aggregate->function == AGGREGATE_PRINT || aggregate->key_count > FOLDT_KEY_LIMIT)
        foldt_abort("there is no aggregation %s() with %zu keys", function, aggregate->key_count);
    for (size_t i = 0; keys && i < aggregate->key_count; i++)
        aggregate->keys[i] = foldt_intern(keys[i]);
    return aggregate;
}

void foldt_aggregate_times(foldt_aggregate *aggregate)
{
    aggregate->is_of_time = true;
}

void foldt_aggregate_keep_values(foldt_aggregate *aggregate)
{
    aggregate->keeps_values = aggregate->function == AGGREGATE_HIST;
}

static foldt_datum lasting(foldt_aggregate *aggregate, foldt_datum key)
{
    if (key.kind == FOLDT_DATUM_STACK)
        key.natural = foldt_stack_number(&aggregate->stacks, key.event);
    if (key.kind == FOLDT_DATUM_TEXT)
        return foldt_text(foldt_intern(key.text));
    if (key.kind != FOLDT_DATUM_TERM)
        return key.kind ? key : (foldt_datum){0};
    g_autoptr(GString) text = g_string_new(NULL);
    datum_append(text, key);
    return foldt_text(foldt_intern(text->str));
}

static struct row *row_at(foldt_aggregate *aggregate, const foldt_datum *keys)
{
    size_t count = aggregate->key_count;
    uint64_t hash = 0;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ hash >> 32 ^ keys[i].natural) * UINT64_C(0x9e3779b97f4a7c15) + keys[i].kind;
    for (;; hash++) {
        struct row **place = foldt_map_at(&aggregate->rows, hash, struct row *), *row = *place;
        if (!row) {
            row = *place = foldt_alloc(sizeof *row + count * sizeof *keys);
            memcpy(row->keys, keys, count * sizeof *keys);
        }
        size_t same = 0;
        while (same < count && row->keys[same].kind == keys[same].kind &&
               row->keys[same].natural == keys[same].natural)
            same++;
        if (same == count)
            return row;
    }
}

static void add_total(enum aggregator function, struct row *row, long double total, uint64_t count)
{
    row->total = function == AGGREGATE_MIN   ? (row->count ? MIN(row->total, total) : total)
                 : function == AGGREGATE_MAX ? (row->count ? MAX(row->total, total) : total)
                                             : row->total + total;
    row->count += count;
}

static void add_to_spread(struct row *row, foldt_datum number, uint64_t times)
{
    if (!row->spread)
        row->spread = foldt_alloc(3 * sizeof *row->spread);
    *foldt_map_at(&row->spread[number.kind - FOLDT_DATUM_INT], number.natural, uint64_t) += times;
}

void foldt_aggregate_add(foldt_aggregate *aggregate, const foldt_datum *keys, foldt_datum value,
                         uint64_t times)
{
    foldt_datum number = datum_as_number(value), kept[FOLDT_KEY_LIMIT];
    if (!number.kind || (number.kind == FOLDT_DATUM_REAL && !isfinite(number.real))) {
        if (value.kind)
            reads_note_trouble(
                "a value was left out of an aggregation, as it was no finite number");
        return;
    }
    for (size_t i = 0; i < aggregate->key_count; i++)
        kept[i] = lasting(aggregate, keys[i]);
    struct row *row = row_at(aggregate, kept);
    enum aggregator function = aggregate->function;
    row->has_real |= number.kind == FOLDT_DATUM_REAL;
    if (function == AGGREGATE_QUANTILES || aggregate->keeps_values)
        add_to_spread(row, number, times);
    else if (function == AGGREGATE_HIST)
        add_to_spread(row, foldt_real((double)range_delegate(datum_number(number))), times);
    if (function == AGGREGATE_COUNT)
        row->count += times;
    else
        add_total(function, row,
                  datum_number(number) *
                      (function == AGGREGATE_MIN || function == AGGREGATE_MAX ? 1 : times),
                  times);
}

void foldt_merge_aggregate(foldt_aggregate *sum, const foldt_aggregate *part)
{
    g_autofree uint32_t *stacks = stacks_merge(&sum->stacks, &part->stacks);
    FOLDT_EACH (entry, &part->rows) {
        const struct row *other = *(struct row **)entry.value;
        foldt_datum keys[FOLDT_KEY_LIMIT];
        for (size_t i = 0; i < sum->key_count; i++) {
            keys[i] = other->keys[i];
            if (keys[i].kind == FOLDT_DATUM_STACK)
                keys[i].natural = stacks[keys[i].natural];
            else
                keys[i] = lasting(sum, keys[i]);
        }
        struct row *row = row_at(sum, keys);
        row->has_real |= other->has_real;
        add_total(sum->function, row, other->total, other->count);
        for (int kind = FOLDT_DATUM_INT; other->spread && kind <= FOLDT_DATUM_REAL; kind++) {
            FOLDT_EACH (each, &other->spread[kind - FOLDT_DATUM_INT])
                add_to_spread(row, FOLDT_DATUM_(kind, natural, each.key), *(uint64_t *)each.value);
        }
    }
}

static foldt_value cell_of(const foldt_aggregate *aggregate, foldt_datum key)
{
    return key.kind == FOLDT_DATUM_STACK
               ? FOLDT_VALUE(foldt_stack_text(&aggregate->stacks, (uint32_t)key.natural))
           : key.kind == FOLDT_DATUM_PROC    ? FOLDT_VALUE(key.proc)
           : key.kind == FOLDT_DATUM_POINTER ? FOLDT_VALUE(foldt_format("0x%" PRIx64, key.natural))
                                             : foldt_cell(NULL, key);
}

void foldt_result_aggregate(foldt_result *result, const foldt_aggregate *aggregate)
{
    struct aggregation *whole =
        aggregation_new(aggregate->function, aggregate->keys, aggregate->is_of_time);
    whole->keeps_values = aggregate->keeps_values;
    FOLDT_EACH (entry, &aggregate->rows) {
        const struct row *row = *(struct row **)entry.value;
        foldt_value keys[FOLDT_KEY_LIMIT];
        for (size_t i = 0; i < aggregate->key_count; i++)
            keys[i] = cell_of(aggregate, row->keys[i]);
        struct group *group = aggregation_group(whole, keys);
        group->has_real |= row->has_real;
        group->total += row->total;
        if (!row->spread)
            group_add(group,
                      aggregate->function == AGGREGATE_AVG ? row->total / row->count : row->total,
                      aggregate->function == AGGREGATE_SUM ? 1 : row->count);
        for (int kind = FOLDT_DATUM_INT; row->spread && kind <= FOLDT_DATUM_REAL; kind++) {
            FOLDT_EACH (each, &row->spread[kind - FOLDT_DATUM_INT])
                group_add(group, datum_number(FOLDT_DATUM_(kind, natural, each.key)),
                          *(uint64_t *)each.value);
        }
    }
    aggregation_show(whole, result, aggregate->name);
}

/* A row whose keys are parameters, or whose sum is negative, cannot be drawn. */
void foldt_draw_aggregate_(foldt_result *result, const foldt_aggregate *aggregate)
{
    foldt_stacks stacks = {0};
    foldt_arc_counts arcs = {0};
    g_autofree uint32_t *numbers = stacks_merge(&stacks, &aggregate->stacks);
    FOLDT_EACH (entry, &aggregate->rows) {
        const struct row *row = *(struct row **)entry.value;
        uint64_t amount = aggregate->function == AGGREGATE_COUNT
                              ? row->count
                              : (uint64_t)CLAMP(roundl(row->total), 0, INT64_MAX);
        if (aggregate->key_count == 1 && row->keys[0].kind == FOLDT_DATUM_STACK)
            foldt_stack_add(&stacks, numbers[row->keys[0].natural], amount);
        if (aggregate->key_count == 2 && row->keys[0].kind == FOLDT_DATUM_PROC &&
            row->keys[1].kind == FOLDT_DATUM_PROC)
            foldt_add_arc(&arcs, row->keys[0].proc, row->keys[1].proc, amount);
    }
    if (aggregate->key_count == 1)
        foldt_stacks_new(result_drawings(result), aggregate->name, &stacks,
                         aggregate->is_of_time ? "nanoseconds"
                                               : aggregator_names[aggregate->function]);
    else
        foldt_graph_new(result_drawings(result), aggregate->name, &arcs);
}
