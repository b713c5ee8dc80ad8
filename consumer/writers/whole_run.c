/* Joins each slice to the earlier ones, as `foldt merge` would. */
#include "writers/whole_run.h"

#include "base/error.h"
#include "results/aggregation.h"
#include "results/builtins.h"
#include "results/tree.h"

/* Joining takes the fold's time, so a result that has outgrown this is shown only by slice. */
#define CELL_LIMIT 500000

static bool fits(const foldt_result *result)
{
    size_t cells = 0;
    for (unsigned i = 0; i < result->fields->len; i++) {
        const struct field *field = result_field(result, i);
        if (field->table && field->table->is_cut)
            return false;
        cells += field->table ? field->table->cells->len : 0;
        for (unsigned j = 0; field->aggregation && j < field->aggregation->groups->len; j++)
            cells += ((struct group *)field->aggregation->groups->pdata[j])->values->len;
    }
    return (result->fields->len > 0 || result->stream) && cells <= CELL_LIMIT;
}

/* A checker's slice says what it has seen since the slice began. Only its sums are joined, as
 * numbers or as trees. */
static bool join_sums(const struct merging *merging)
{
    const foldt_result *model = merging->parts->pdata[0];
    for (unsigned i = 0; i < model->fields->len; i++) {
        const struct field *field = result_field(model, i);
        bool is_tree = field->table && field->table->shape == SHAPE_TREE;
        if (g_strv_contains(merging->rules.sums,
                            is_tree ? field->table->columns[TREE_AMOUNT] : field->name) &&
            !merging_join(merging, field->name))
            return false;
    }
    return true;
}

static bool join_script(const struct merging *merging)
{
    g_autoptr(GPtrArray) drawings = g_ptr_array_new();
    for (unsigned i = 0; i < merging->parts->len; i++) {
        const foldt_result *part = merging->parts->pdata[i];
        if (part->drawings)
            g_ptr_array_add(drawings, part->drawings);
    }
    return merging_join_all(merging) &&
           (drawings->len == 0 ||
            merging_join_all(&(struct merging){drawings,
                                               {.sums = FOLDT_LIST("count", "sum", "nanoseconds")},
                                               result_drawings(merging->sum),
                                               NULL}));
}

/* Beside its stream, a built-in monitor has only names. */
static result_joiner *joiner_of(const foldt_result *result)
{
    result_joiner *own = result->joins_as_built_in ? builtin_joiner(result->monitor) : NULL;
    if (own)
        return result->sums ? join_sums : own;
    if (result->is_script)
        return join_script;
    bool is_stream = result->stream && (result->joins_as_built_in || result->fields->len == 0);
    return is_stream || result->sums || result->maxima ? merging_join_all : NULL;
}

foldt_outcome *whole_run_add(const foldt_outcome *sum, const foldt_outcome *slice)
{
    foldt_outcome *whole = outcome_new();
    whole->views = slice->views ? g_ptr_array_ref(slice->views) : NULL;
    whole->end = slice->end == FOLDT_END_SLICE ? FOLDT_END_SLICE : FOLDT_END_EXIT;
    for (unsigned i = 0; i < slice->results->len; i++) {
        foldt_result *part = slice->results->pdata[i];
        foldt_result *before = sum ? outcome_result(sum, part->monitor) : NULL;
        foldt_result *joined = outcome_add_result(whole, part->monitor, NULL);
        joined->help = part->help ? outcome_keep(whole, part->help) : NULL;
        result_joiner *joiner = joiner_of(part);
        if (!joiner || !fits(part) || (sum && !(before && fits(before))))
            continue;
        g_autoptr(GPtrArray) parts = g_ptr_array_new();
        if (before)
            g_ptr_array_add(parts, before);
        g_ptr_array_add(parts, part);
        struct merge_rules rules = {(const char *const *)part->sums,
                                    (const char *const *)part->maxima, 0};
        if (!joiner(&(struct merging){parts, rules, joined, NULL})) {
            result_empty(joined);
        } else if (part->stream) {
            joined->stream = outcome_keep(whole, part->stream);
            joined->columns = g_strdupv(part->columns);
        }
    }
    return whole;
}
