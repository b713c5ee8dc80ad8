/* Names the counters, and adds each fold's results to them. */
#include "results/counters.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "results/aggregation.h"
#include "results/series.h"

/* Where a family's numbers come from. */
struct origin {
    const foldt_result *result;
    const struct field *field;
    const char *quantity; /* a column, or the field's name */
    enum family_type type;
    bool is_of_time;
};

static void counter_free(void *counter)
{
    g_free(((struct counter *)counter)->labels);
    g_free(counter);
}

static void family_free(void *data)
{
    struct family *family = data;
    g_free(family->name);
    g_free(family->help);
    g_array_unref(family->bounds);
    g_ptr_array_unref(family->counters);
    g_hash_table_unref(family->by_labels);
    g_free(family);
}

struct counters *counters_new(void)
{
    static const char *const taken[] = {
        "result",          "omitted_series",    "events", "lost_events",
        "traced_seconds",  "dormant_seconds",   "stalls", "stalled_seconds",
        "monitor_seconds", "monitor_peak_bytes"};
    struct counters *counters = g_atomic_rc_box_new(struct counters);
    *counters = (struct counters){g_ptr_array_new_with_free_func(family_free), text_table_new(),
                                  text_table_new()};
    for (size_t i = 0; i < G_N_ELEMENTS(taken); i++)
        g_hash_table_add(counters->names, g_strdup(taken[i]));
    return counters;
}

struct counters *counters_ref(struct counters *counters)
{
    return g_atomic_rc_box_acquire(counters);
}

static void counters_clear(void *data)
{
    struct counters *counters = data;
    g_ptr_array_unref(counters->families);
    g_hash_table_unref(counters->by_origin);
    g_hash_table_unref(counters->names);
}

void counters_unref(struct counters *counters)
{
    g_atomic_rc_box_release_full(counters, counters_clear);
}

/* Takes the name, and those that its series would have. Returns false if any is in use. */
static bool claim(GHashTable *names, const char *name, enum family_type type)
{
    static const char *const endings[] = {"", "_total", "_bucket", "_count", "_sum"};
    size_t count = type == FAMILY_COUNTER ? 2 : G_N_ELEMENTS(endings);
    for (size_t i = 0; i < count; i++) {
        g_autofree char *whole = g_strconcat(name, endings[i], NULL);
        if (g_hash_table_contains(names, whole))
            return false;
    }
    for (size_t i = 0; i < count; i++)
        g_hash_table_add(names, g_strconcat(name, endings[i], NULL));
    return true;
}

/* The monitor, the quantity unless that would say nothing, a number if it is needed, and the unit.
 */
static char *choose_name(GHashTable *names, const struct origin *origin)
{
    g_autofree char *monitor = series_word(origin->result->monitor),
                    *quantity = series_word(origin->quantity);
    if (g_str_has_suffix(quantity, "_ns"))
        quantity[strlen(quantity) - 3] = '\0';
    bool is_idle = g_strv_contains(FOLDT_LIST(monitor, "count", "histogram"), quantity);
    for (unsigned number = 1;; number++) {
        g_autoptr(GString) name = g_string_new(monitor);
        if (!is_idle)
            g_string_append_printf(name, "_%s", quantity);
        if (number > 1)
            g_string_append_printf(name, "_%u", number);
        g_string_append(name, origin->is_of_time ? "_seconds" : "");
        if (claim(names, name->str, origin->type))
            return g_strconcat(name->str, origin->type == FAMILY_COUNTER ? "_total" : "", NULL);
    }
}

/* Every process must have the same bounds from the start, or their histograms would not add up. */
static void add_bounds(GArray *bounds, const struct aggregation *aggregation)
{
    static const unsigned steps[] = {100, 125, 160, 200, 250, 320, 400, 500, 630, 800};
    enum { DECADES = 9, OCTAVES = 40 };
    bool is_fine = aggregation->is_of_time && aggregation_has_values(aggregation);
    size_t count = is_fine ? DECADES * G_N_ELEMENTS(steps) + 1 : OCTAVES + 2;
    for (size_t i = 0; i < count; i++) {
        size_t decade = i / G_N_ELEMENTS(steps);
        long double bound = is_fine ? roundl(steps[i % G_N_ELEMENTS(steps)] * powl(10, decade))
                            : i     ? ldexpl(1, (int)i - 1)
                                    : 0;
        g_array_append_val(bounds, bound);
    }
}

static struct family *family_of(struct counters *counters, const struct origin *origin)
{
    g_autofree char *key = g_strdup_printf("%s\n%s\n%s\n%d", origin->result->monitor,
                                           origin->field->name, origin->quantity, origin->type);
    struct family *family = g_hash_table_lookup(counters->by_origin, key);
    if (!family) {
        g_autofree char *monitor = series_word(origin->result->monitor),
                        *field = series_word(origin->field->name);
        family = g_new(struct family, 1);
        *family = (struct family){
            .name = choose_name(counters->names, origin),
            .help = g_strdup_printf("From the result %s of %s, over all slices.", field, monitor),
            .type = origin->type,
            .is_of_time = origin->is_of_time,
            .bounds = g_array_new(false, false, sizeof(long double)),
            .counters = g_ptr_array_new_with_free_func(counter_free),
            .by_labels = g_hash_table_new(g_str_hash, g_str_equal)};
        if (origin->type == FAMILY_HISTOGRAM)
            add_bounds(family->bounds, origin->field->aggregation);
        g_ptr_array_add(counters->families, family);
        g_hash_table_insert(counters->by_origin, g_steal_pointer(&key), family);
    }
    family->is_void |= origin->field->table && origin->field->table->is_cut;
    family->omitted = 0;
    return family;
}

/* NULL if there is no room for it. A family never shrinks, so what it has it has from the start. */
static struct counter *counter_of(struct family *family, char *const *names,
                                  const foldt_value *keys, size_t count)
{
    g_autoptr(GString) labels = g_string_new(NULL);
    labels_append_values(labels, names, keys, count);
    struct counter *counter = g_hash_table_lookup(family->by_labels, labels->str);
    if (counter)
        return counter;
    if ((family->counters->len + 1) * (family->bounds->len + 1) > SERIES_LIMIT) {
        family->omitted++;
        return NULL;
    }
    counter = g_malloc0(sizeof *counter + family->bounds->len * sizeof *counter->buckets);
    counter->labels = g_strdup(labels->str);
    g_ptr_array_add(family->counters, counter);
    g_hash_table_insert(family->by_labels, counter->labels, counter);
    return counter;
}

static void add_number(struct family *family, struct counter *counter, foldt_value value)
{
    family->is_void |= !(value_number(value) >= 0);
    if (counter)
        counter->sum += value_number(value);
}

static void add_values(const struct family *family, struct counter *counter,
                       const struct group *group)
{
    unsigned bucket = 0;
    for (unsigned i = 0; i < group->values->len; i++) {
        struct weighted each = g_array_index(group->values, struct weighted, i);
        while (bucket < family->bounds->len &&
               each.value > g_array_index(family->bounds, long double, bucket))
            bucket++;
        if (bucket < family->bounds->len)
            counter->buckets[bucket] += each.times;
        counter->count += each.times;
    }
    counter->sum += group->total;
}

static void add_aggregation(struct counters *counters, const foldt_result *result,
                            const struct field *field)
{
    const struct aggregation *aggregation = field->aggregation;
    enum aggregator function = aggregation->function;
    if (function == AGGREGATE_MIN || function == AGGREGATE_MAX || function == AGGREGATE_PRINT)
        return;
    enum family_type type = function <= AGGREGATE_SUM   ? FAMILY_COUNTER
                            : function == AGGREGATE_AVG ? FAMILY_SUMMARY
                                                        : FAMILY_HISTOGRAM;
    struct family *family = family_of(
        counters, &(struct origin){result, field, field->name, type, aggregation->is_of_time});
    g_auto(GStrv) names = label_names(aggregation->keys);
    for (unsigned i = 0; i < aggregation->groups->len; i++) {
        const struct group *group = aggregation->groups->pdata[i];
        struct counter *counter = counter_of(family, names, group->keys, g_strv_length(names));
        if (type == FAMILY_COUNTER)
            add_number(family, counter, group->figure);
        else if (counter)
            add_values(family, counter, group);
    }
}

static bool is_among(char *const *names, const char *name)
{
    return names && g_strv_contains((const char *const *)names, name);
}

/* A table with a number of which the monitor says nothing is no tally. */
static void add_table(struct counters *counters, const foldt_result *result,
                      const struct field *field)
{
    const foldt_table *table = field->table;
    if (table->shape == SHAPE_TREE || shape_goes_with_source(table->shape) ||
        table_height(table) == 0)
        return;
    size_t keys = 0;
    while (keys < table->width && !is_among(result->sums, table->columns[keys]) &&
           !is_among(result->maxima, table->columns[keys]))
        keys++;
    if (keys > table_key_columns(table))
        return;
    g_auto(GStrv) names = label_names(table->columns);
    for (size_t i = keys; i < table->width; i++) {
        const char *column = table->columns[i];
        if (!is_among(result->sums, column))
            continue;
        struct family *family =
            family_of(counters, &(struct origin){result, field, column, FAMILY_COUNTER,
                                                 name_is_of_time(column)});
        for (size_t row = 0; row < table_height(table); row++)
            add_number(family, counter_of(family, names, table_row(table, row), keys),
                       table_row(table, row)[i]);
    }
}

void counters_add(struct counters *counters, const foldt_result *result)
{
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        if (field->aggregation) {
            add_aggregation(counters, result, field);
        } else if (field->table) {
            add_table(counters, result, field);
        } else if (is_among(result->sums, field->name)) {
            struct family *family =
                family_of(counters, &(struct origin){result, field, field->name, FAMILY_COUNTER,
                                                     name_is_of_time(field->name)});
            add_number(family, counter_of(family, NULL, NULL, 0), field->value);
        }
    }
}
