/* An item is covered if the runs together have met its criterion: it lacks what each of them lacks.
 */
#include "results/covered.h"

#include <string.h>

#include "base/error.h"
#include "base/text.h"

struct item {
    const foldt_table *table; /* the first that has it */
    size_t row;
    uint64_t runs;
    const char *lacks;
};

struct items {
    const struct merging *merging;
    const char *table, *const *identity;
    GArray *all;
    GHashTable *numbers;
    bool has_calls; /* "missing" has that column */
};

/* Both are lists such as "exit, exit, fail". */
static const char *in_both(GStringChunk *strings, const char *one, const char *other)
{
    g_auto(GStrv) words = g_strsplit(one, ", ", 0), others = g_strsplit(other, ", ", 0);
    g_autoptr(GString) both = g_string_new(NULL);
    for (GStrv word = words, rest = others; *word; word++) {
        GStrv found = rest;
        while (*found && strcmp(*found, *word) != 0)
            found++;
        if (*found) {
            g_string_append_printf(both, "%s%s", both->len ? ", " : "", *word);
            rest = found + 1;
        }
    }
    return g_string_chunk_insert_const(strings, both->str);
}

static uint64_t count_at(const foldt_table *table, size_t row, const char *column)
{
    long double number = value_number(cell_at(table, row, column));
    return (uint64_t)CLAMP(number, 0, INT64_MAX);
}

/* The rows of "missing" are those whose counts are zero, in their order. Rows that are alike go by
 * their order too. */
static bool add_part(struct items *items, const foldt_table *table, const foldt_table *missing)
{
    g_autoptr(GHashTable) seen = text_table_new();
    g_autoptr(GString) key = g_string_new(NULL);
    size_t missed = 0;
    for (size_t row = 0; row < table_height(table); row++) {
        struct item item = {table, row, count_at(table, row, "count"), ""};
        if (item.runs == 0 && missed == table_height(missing))
            return false;
        if (item.runs == 0) {
            items->has_calls |= cell_at(missing, missed, "calls").kind != FOLDT_KIND_NONE;
            item.runs = count_at(missing, missed, "calls");
            item.lacks = text_at(missing, missed++, "lacks");
        }
        g_string_truncate(key, 0);
        for (const char *const *column = items->identity; *column; column++)
            value_append_key(key, cell_at(table, row, *column));
        unsigned alike = GPOINTER_TO_UINT(g_hash_table_lookup(seen, key->str)) + 1, number = 0;
        g_hash_table_insert(seen, g_strdup(key->str), GUINT_TO_POINTER(alike));
        g_string_append_printf(key, "%u", alike);
        if (text_number(items->numbers, key->str, &number)) {
            g_array_append_val(items->all, item);
            continue;
        }
        struct item *sum = &g_array_index(items->all, struct item, number - 1);
        sum->runs += item.runs;
        sum->lacks = in_both(items->merging->sum->strings, sum->lacks, item.lacks);
    }
    return missed == table_height(missing);
}

static foldt_value cell_of(const struct item *item, const char *column)
{
    return cell_at(item->table, item->row, column);
}

static int by_place(const void *left, const void *right)
{
    int order = 0;
    for (const char *const *column = FOLDT_LIST("file", "line", "column", "decision");
         *column && !order; column++)
        order = compare_values(cell_of(left, *column), cell_of(right, *column));
    return order;
}

static void show_score(const struct items *items)
{
    const struct merging *merging = items->merging;
    unsigned covered = 0, total = items->all->len;
    for (unsigned i = 0; i < total; i++)
        covered += !*g_array_index(items->all, struct item, i).lacks;
    foldt_result_int(merging->sum, "covered", covered);
    foldt_result_int(merging->sum, "total", total);
    if (covered < total && merging_count(merging, "hint") == merging->parts->len)
        foldt_result_value(merging->sum, "hint", merging_field(merging, 0, "hint")->value);
    double least = merging->rules.least_percent;
    if (100.0 * covered < least * total || (total == 0 && least > 0))
        foldt_result_fail(merging->sum, "%u of %u criteria are covered, which is less than %g%%",
                          covered, total, least);
}

static void show_items(const struct items *items, bool are_branches)
{
    foldt_result *sum = items->merging->sum;
    const char *last = are_branches ? "column" : items->has_calls ? "calls" : NULL;
    foldt_table *missing =
        foldt_result_table(sum, "missing", "name", "lacks", "file", "line", last);
    foldt_table *table = (are_branches ? foldt_branches_new : foldt_lines_new)(sum, items->table);
    for (unsigned i = 0; i < items->all->len; i++) {
        const struct item *item = &g_array_index(items->all, struct item, i);
        foldt_value row[BRANCHES_COUNT + 1] = {cell_of(item, "name"), FOLDT_VALUE(item->lacks),
                                               cell_of(item, "file"), cell_of(item, "line"),
                                               are_branches ? cell_of(item, "column")
                                                            : FOLDT_VALUE(item->runs)};
        if (*item->lacks)
            foldt_table_append(missing, row, missing->width);
        for (size_t j = 0; j + 1 < table->width; j++)
            row[j] = cell_of(item, table->columns[j]);
        row[table->width - 1] = FOLDT_VALUE(*item->lacks ? 0 : MAX(item->runs, 1));
        foldt_table_append(table, row, table->width);
    }
}

static bool join(const struct merging *merging, const char *name, const char *const *identity)
{
    g_autoptr(GArray) all = g_array_new(false, false, sizeof(struct item));
    g_autoptr(GHashTable) numbers = text_table_new();
    struct items items = {merging, name, identity, all, numbers, false};
    for (unsigned i = 0; i < merging->parts->len; i++) {
        const struct field *field = merging_field(merging, i, name),
                           *missing = merging_field(merging, i, "missing");
        if (!field || !field->table || !missing || !missing->table ||
            !add_part(&items, field->table, missing->table))
            return fail(merging->error,
                        "\"%s\" and \"missing\" of %s do not fit each other in a file", name,
                        merging->sum->monitor);
    }
    g_array_sort(all, by_place);
    show_score(&items);
    show_items(&items, strcmp(name, "branches") == 0);
    struct merging functions = *merging;
    functions.rules.sums = FOLDT_LIST("calls");
    return merging_join(&functions, "functions");
}

bool covered_join_lines(const struct merging *merging)
{
    return join(merging, "lines", FOLDT_LIST("file", "line"));
}

bool covered_join_branches(const struct merging *merging)
{
    return join(merging, "branches", FOLDT_LIST("file", "line", "column", "decision", "way"));
}

bool covered_join_items(const struct merging *merging)
{
    return join(merging, "lines", FOLDT_LIST("name", "file", "line"));
}
