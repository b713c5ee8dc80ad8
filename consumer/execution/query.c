/* A query: tupled monitors, a limit, and outputs. */
#include "execution/query.h"

#include <string.h>

#include "results/counters.h"
#include "results/merge.h"
#include "writers/output.h"

foldt_query *foldt_query_new(void)
{
    foldt_query *query = g_new0(foldt_query, 1);
    query->monitors = g_ptr_array_new_with_free_func((GDestroyNotify)monitor_close);
    query->outputs = g_ptr_array_new_with_free_func((GDestroyNotify)output_close);
    query->counters = counters_new();
    return query;
}

void foldt_query_free(foldt_query *query)
{
    if (!query)
        return;
    g_ptr_array_unref(query->outputs);
    g_ptr_array_unref(query->monitors);
    counters_unref(query->counters);
    g_free(query);
}

bool foldt_query_add_monitor(foldt_query *query, const char *spec, foldt_error **error)
{
    struct monitor *monitor = monitor_open(spec, query->memory_limit, error);
    if (!monitor)
        return false;
    unsigned namesakes = 0;
    EACH_MONITOR (other, query->monitors)
        namesakes += g_str_equal(other->main.plugin.definition.name, monitor->name);
    if (namesakes) {
        g_autofree char *name = monitor->name;
        monitor->name = g_strdup_printf("%s#%u", name, namesakes + 1);
    }
    query->traits.uses |= monitor->main.plugin.uses;
    query->traits.names_procedures |= monitor->globs || monitor->checked_globs;
    query->traits.may_fail |= monitor_is_semidet(monitor);
    query->traits.needs_events |= !monitor_tallies(monitor);
    monitor->query = query;
    monitor->index = query->monitors->len;
    g_ptr_array_add(query->monitors, monitor);
    return true;
}

void foldt_query_clear_monitors(foldt_query *query)
{
    g_ptr_array_set_size(query->monitors, 0);
    query->traits = (struct query_traits){0};
}

void query_attributes(const foldt_query *query, struct attribute_set *wanted)
{
    EACH_MONITOR (monitor, query->monitors) {
        attribute_set_add(wanted, monitor->main.plugin.uses & ~monitor->narrowed, monitor->ports,
                          (const char *const *)monitor->globs);
        attribute_set_join(wanted, &monitor->wanted);
    }
}

/* A semidet monitor needs context, since a failure is reported with its stack. */
static bool is_free_of_context(const struct monitor *monitor)
{
    const struct plugin *plugin = &monitor->main.plugin;
    return !plugin->definition.semidet && !plugin->parts.sample &&
           !(plugin->uses & FOLDT_USES_CONTEXT_);
}

/* An event limit counts every event, so it needs them all. */
GStrv query_watches(const foldt_query *query, const char *const *under)
{
    g_autoptr(GStrvBuilder) globs = g_strv_builder_new();
    if (under)
        g_strv_builder_addv(globs, (const char **)under);
    EACH_MONITOR (monitor, query->monitors) {
        if (!monitor->globs || !is_free_of_context(monitor))
            return NULL;
        g_strv_builder_addv(globs, (const char **)monitor->globs);
    }
    return query->monitors->len > 0 && !query->event_limit ? g_strv_builder_end(globs) : NULL;
}

bool query_reads_blocks(const foldt_query *query)
{
    bool reads = false;
    EACH_MONITOR (monitor, query->monitors)
        reads |= (monitor->ports & BLOCK_PORTS) != 0;
    return reads;
}

bool query_names_disj(const foldt_query *query)
{
    bool names = false;
    for (unsigned i = 0; query && i < query->monitors->len; i++) {
        const struct monitor *monitor = query->monitors->pdata[i];
        names |= monitor->ports != UINT32_MAX && monitor->ports >> FOLDT_DISJ & 1;
    }
    return names;
}

bool query_reads_only_blocks(const foldt_query *query)
{
    bool is_so = query->monitors->len > 0 && !query->event_limit;
    EACH_MONITOR (monitor, query->monitors)
        is_so &= !(monitor->ports & ~(BLOCK_PORTS | BRANCH_PORTS)) && is_free_of_context(monitor) &&
                 !(monitor->main.plugin.uses & (FOLDT_USES_EVENT_ | FOLDT_WANT_TIME));
    return is_so;
}

bool query_needs_stacks_of_blocks(const foldt_query *query, bool is_confined)
{
    bool needs = false;
    EACH_MONITOR (monitor, query->monitors)
        needs |= monitor->ports & BLOCK_PORTS && (is_confined || !is_free_of_context(monitor));
    return needs;
}

const struct monitor *query_needs_exits(const foldt_query *query)
{
    EACH_MONITOR (monitor, query->monitors) {
        if (monitor->ports != 1 << FOLDT_CALL || !is_free_of_context(monitor) ||
            monitor->main.plugin.uses & (ALL_ATTRIBUTES | FOLDT_USES_READS_))
            return monitor;
    }
    return NULL;
}

bool query_has_fault(const foldt_query *query)
{
    bool found = false;
    EACH_MONITOR (monitor, query->monitors)
        found |= monitor->fault != NULL;
    return found;
}

bool foldt_query_add_output(foldt_query *query, const char *path, const char *format,
                            foldt_error **error)
{
    struct output *output = output_open(path, format, query->traits.uses, error);
    if (!output)
        return false;
    for (unsigned i = 0; i < query->outputs->len; i++) {
        if (output_same_file(output, query->outputs->pdata[i])) {
            output_close(output);
            return fail(error, "%s is named as an output twice", path);
        }
    }
    g_ptr_array_add(query->outputs, output);
    return true;
}

void foldt_query_limit(foldt_query *query, uint64_t events, double seconds)
{
    query->event_limit = events;
    query->time_limit = seconds;
}

void foldt_query_limit_memory(foldt_query *query, uint64_t bytes)
{
    query->memory_limit = bytes;
}

void foldt_query_show_stats(foldt_query *query)
{
    query->shows_stats = true;
}

void foldt_emit_values(const foldt_value *values, size_t count)
{
    const struct instance *instance = current_instance();
    const struct monitor *monitor = instance->monitor;
    const char *const *columns = instance->plugin.parts.columns;
    if (!columns || !monitor->query || g_strv_length((GStrv)columns) != count)
        foldt_abort("foldt_emit() belongs in collect, with one value for each of the .columns");
    for (unsigned i = 0; instance == &monitor->main && i < monitor->query->outputs->len; i++)
        output_row(monitor->query->outputs->pdata[i], monitor->index, columns, values);
}

void query_flush(foldt_query *query)
{
    for (unsigned i = 0; i < query->outputs->len; i++)
        output_flush(query->outputs->pdata[i]);
}

bool foldt_query_write(foldt_query *query, const foldt_outcome *outcome, foldt_error **error)
{
    bool written = true;
    for (unsigned i = 0; i < query->outputs->len; i++)
        written &= output_write(query->outputs->pdata[i], outcome, error);
    return written;
}

/* A built-in that the query lacks is added, so that its formats can be chosen. */
static bool find_merge_rules(void *data, const char *result, struct merge_rules *rules,
                             bool *is_built_in, foldt_error **error)
{
    foldt_query *query = data;
    g_autofree char *name = g_strndup(result, strcspn(result, "#"));
    const struct monitor *found = NULL;
    EACH_MONITOR (monitor, query->monitors) {
        if (g_str_equal(monitor->main.plugin.definition.name, name) &&
            !(found && g_str_equal(found->name, result)))
            found = monitor;
    }
    *is_built_in = found ? g_str_equal(found->spec.name, name)
                         : g_strv_contains(foldt_builtin_monitors(), name);
    if (!found && !*is_built_in)
        return fail(error, "%s is not built in; name its file with -m", name);
    if (!found && !foldt_query_add_monitor(query, name, NULL))
        return true; /* it needs an option, as protocol does */
    found = found ? found : query_monitor(query, query->monitors->len - 1);
    const struct parts *parts = &found->main.plugin.parts;
    const char *least = g_hash_table_lookup(found->spec.options, "min");
    *rules =
        (struct merge_rules){parts->sums, parts->maxima, least ? g_ascii_strtod(least, NULL) : 0};
    return true;
}

foldt_outcome *foldt_merge(const char *const *paths, foldt_query *query, foldt_error **error)
{
    return merge_files(paths, find_merge_rules, query, error);
}
