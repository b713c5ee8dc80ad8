/* Joins saved outcomes. */
#include "results/merge.h"

#include "base/error.h"
#include "base/view.h"
#include "results/builtins.h"
#include "results/labels.h"
#include "results/parse.h"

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
        if (result->is_cut)
            return fail(error, "%s has only the top rows of %s; replay without top=", path,
                        result->monitor);
        if (result_field_named(result, "error") && part->end == FOLDT_END_TRUNCATED &&
            result->fields->len == 1)
            return fail(error, "%s has no result of %s, which was stopped", path, result->monitor);
        is_alike = outcome_result(first, result->monitor);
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

static bool join_result(const GPtrArray *outcomes, const foldt_result *model,
                        merge_rules_finder *find_rules, void *data, foldt_outcome *sum,
                        foldt_error **error)
{
    g_autoptr(GPtrArray) parts = g_ptr_array_new();
    for (unsigned i = 0; i < outcomes->len; i++)
        g_ptr_array_add(parts, outcome_result(outcomes->pdata[i], model->monitor));
    struct merging merging = {parts, {0}, outcome_add_result(sum, model->monitor, NULL), error};
    merging.sum->is_script = model->is_script;
    if (model->is_script)
        return merging_join_all(&merging);
    bool is_built_in = false;
    if (!find_rules(data, model->monitor, &merging.rules, &is_built_in, error))
        return false;
    result_joiner *joiner = is_built_in ? builtin_joiner(model->monitor) : NULL;
    if (!joiner && !merging.rules.sums && !merging.rules.maxima)
        return fail(error,
                    "the results of %s do not add up, as it has no .sums or .maxima; replay the "
                    "traces together",
                    model->monitor);
    return (joiner ? joiner : merging_join_all)(&merging);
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
        if (!join_result(parts, first->results->pdata[i], find_rules, data, sum, error))
            return NULL;
    }
    g_autofree char *subject = g_strjoinv(" ", (GStrv)paths);
    sum->subject = outcome_keep(sum, subject);
    return g_steal_pointer(&sum);
}
