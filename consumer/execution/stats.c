/* What a fold has cost. */
#include "execution/stats.h"

#include "base/clock.h"

static double seconds(int64_t nanoseconds)
{
    int64_t microseconds = nanoseconds / 1000;
    return (double)microseconds / 1e6;
}

struct totals stats_totals(const struct pipeline *pipeline)
{
    const struct stalls *stalls = pipeline->source->stalls;
    const struct traced_time *time = pipeline->source->traced_time;
    return (struct totals){pipeline->folded,
                           pipeline->decoder.lost,
                           stalls ? stalls->count : 0,
                           stalls ? (int64_t)(stalls->nanoseconds % INT64_MAX) : 0,
                           time ? time->traced_ns : 0,
                           time ? time->dormant_ns : 0,
                           clock_ns()};
}

static void report_modules(const struct sites *sites, foldt_result *stats)
{
    foldt_table *table = foldt_result_table(stats, "modules", "path", "sites", "functions");
    for (unsigned i = 0; i < sites->modules->len; i++) {
        const struct module *module = sites->modules->pdata[i];
        EACH_KIND (kind) {
            uint64_t count = 0;
            const struct function *function = NULL;
            for (size_t at = 0;
                 module->functions && (function = functions_next(module->functions, &at));)
                count += function->kind == kind;
            if (count > 0)
                foldt_row(table, module->path, kind->name, count);
        }
    }
}

static void report_obstacles(const struct sites *sites, foldt_result *stats)
{
    foldt_table *table = foldt_result_table(stats, "unpatched", "path", "reason", "functions");
    for (unsigned i = 0; i < sites->modules->len; i++) {
        const struct module *module = sites->modules->pdata[i];
        g_autoptr(GList) reasons =
            module->obstacles
                ? g_list_sort(g_hash_table_get_keys(module->obstacles), (GCompareFunc)g_strcmp0)
                : NULL;
        for (const GList *reason = reasons; reason; reason = reason->next)
            foldt_row(
                table, module->path, (const char *)reason->data,
                (uint64_t)GPOINTER_TO_SIZE(g_hash_table_lookup(module->obstacles, reason->data)));
    }
}

void stats_report(const struct pipeline *pipeline, const foldt_query *query, struct totals before,
                  foldt_outcome *outcome)
{
    struct totals now = outcome->totals = stats_totals(pipeline);
    outcome->traced_seconds = seconds(now.traced_ns - before.traced_ns);
    outcome->dormant_seconds = seconds(now.dormant_ns - before.dormant_ns);
    if (!query->shows_stats)
        return;
    foldt_result *stats = outcome->stats = result_new(outcome->strings, "stats", NULL);
    foldt_result_value(stats, "events", FOLDT_VALUE(outcome->events));
    foldt_result_real(stats, "seconds", seconds(now.clock - before.clock));
    foldt_result_value(stats, "stalls", FOLDT_VALUE(now.stalls - before.stalls));
    foldt_result_real(stats, "stalled_seconds", seconds(now.stalled_ns - before.stalled_ns));
    if (!pipeline->sites->recorded)
        report_modules(pipeline->sites, stats);
    if (pipeline->sites->patching)
        report_obstacles(pipeline->sites, stats);
    foldt_table *table = foldt_result_table(stats, "monitors", "name", "seconds", "peak_bytes");
    EACH_MONITOR (monitor, query->monitors)
        foldt_row(table, monitor->name, seconds(monitor->nanoseconds),
                  monitor->main.arena.peak + monitor->lookahead.arena.peak);
}
