/* Folds part of a batch through tupled monitors. */
#include "fold/tuple.h"

/* The events that a monitor collects. Picking them without a branch is cheaper than the branch in
 * `collect` would be, and monitors that want the same ports share the work. */
struct picks {
    uint32_t ports; /* what `indices` was picked by; zero if it cannot be shared */
    size_t from, to;
    size_t count;
    uint16_t indices[BATCH_EVENTS + 1];
};

static const uint16_t *every_index(void)
{
    static uint16_t indices[BATCH_EVENTS];
    static size_t filled;
    if (g_once_init_enter(&filled)) {
        for (size_t i = 0; i < BATCH_EVENTS; i++)
            indices[i] = (uint16_t)i;
        g_once_init_leave(&filled, 1);
    }
    return indices;
}

static void pick_ports(struct picks *picks, uint32_t ports, const struct batch *batch, size_t from,
                       size_t to)
{
    size_t count = 0;
#pragma GCC unroll 4
    for (size_t i = from; i < to; i++) {
        picks->indices[count] = (uint16_t)i;
        count += (ports >> (batch->steps[i].tag % FOLDT_PORT_LIMIT)) & 1;
    }
    picks->ports = ports;
    picks->from = from;
    picks->to = to;
    picks->count = count;
}

static bool wants(struct monitor *monitor, const foldt_procedure *proc)
{
    GByteArray *known = monitor->procedures;
    while (G_UNLIKELY(proc->id >= known->len)) {
        guint8 wanted =
            procedure_matches(foldt_proc_by_id(known->len), monitor->main.plugin.parts.procedures);
        g_byte_array_append(known, &wanted, 1);
    }
    return known->data[proc->id];
}

static void keep_procedures(struct picks *picks, struct monitor *monitor, const struct batch *batch)
{
    size_t count = 0;
    for (size_t i = 0; i < picks->count; i++) {
        picks->indices[count] = picks->indices[i];
        count += wants(monitor, batch->steps[picks->indices[i]].proc);
    }
    picks->ports = 0;
    picks->count = count;
}

/* Returns the index of the event refused, or `to`. */
static size_t fold_one(struct instance *instance, struct picks *picks, const struct batch *batch,
                       size_t from, size_t to)
{
    struct monitor *monitor = instance->monitor;
    if (monitor->ports == UINT32_MAX && !monitor->procedures)
        return from + instance_fold(instance, &batch->public, every_index() + from, to - from);
    if (!picks->ports || picks->ports != monitor->ports || picks->from != from || picks->to != to)
        pick_ports(picks, monitor->ports, batch, from, to);
    if (monitor->procedures)
        keep_procedures(picks, monitor, batch);
    size_t accepted = instance_fold(instance, &batch->public, picks->indices, picks->count);
    return accepted < picks->count ? picks->indices[accepted] : to;
}

size_t tuple_fold(foldt_query *query, const struct batch *batch, size_t from, size_t to,
                  struct monitor **refuser)
{
    struct picks picks;
    picks.ports = 0;
    for (unsigned i = 0; i < query->monitors->len; i++) {
        struct monitor *monitor = query_monitor(query, i);
        size_t stop = monitor_is_semidet(monitor) ? fold_one(&monitor->scout, &picks, batch, from, to) : to;
        if (stop < to) {
            to = stop;
            *refuser = monitor;
        }
    }
    for (unsigned i = 0; i < query->monitors->len; i++) {
        /* A collect that reads the clock, say, may now refuse what its scout accepted. The scout's
         * word stands. */
        struct instance *instance = &query_monitor(query, i)->main;
        for (size_t next = from; next < to;)
            next = fold_one(instance, &picks, batch, next, to) + 1;
    }
    return to;
}
