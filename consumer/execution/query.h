/* A query: tupled monitors, a limit, and outputs. */
#pragma once

#include "fold/monitor.h"

struct foldt_query {
    GPtrArray *monitors, *outputs;
    uint64_t event_limit;
    double time_limit;
    uint64_t memory_limit;
    bool shows_stats;
    struct counters *counters;

    /* Accumulated over the monitors. */
    struct query_traits {
        uint32_t uses; /* FOLDT_USE_ bits */
        bool names_procedures, may_fail;
        bool needs_events; /* counts by stack are not enough */
    } traits;
};

static inline struct monitor *query_monitor(const foldt_query *query, size_t index)
{
    return query->monitors->pdata[index];
}

/* Adds the costly attributes that its monitors read. */
void query_attributes(const foldt_query *query, struct attribute_set *wanted);

/* The globs of the only procedures whose events it needs, as a new list; NULL if it needs all. */
GStrv query_watches(const foldt_query *query, const char *const *under);

/* A monitor that needs more than to know which procedures are called; NULL if there is none. */
const struct monitor *query_needs_exits(const foldt_query *query);

/* Whether a monitor has been stopped. */
bool query_has_fault(const foldt_query *query);

/* Sends on the rows that monitors have emitted. */
void query_flush(foldt_query *query);

/* Whether a monitor collects the events of blocks or decisions. */
bool query_reads_blocks(const foldt_query *query);

/* Whether the monitors collect no others, and read nothing that depends on those. */
bool query_reads_only_blocks(const foldt_query *query);

/* Whether such a monitor goes by their stacks, as all do if they are confined by --under. */
bool query_needs_stacks_of_blocks(const foldt_query *query, bool is_confined);

/* Whether a monitor has that port among its `.ports`. The query may be NULL. */
bool query_names_disj(const foldt_query *query);
