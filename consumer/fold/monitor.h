/* A monitor, loaded and ready to fold.
 *
 * A `collect` that fails must leave no mark, and nor may the events that it accepted beyond the
 * point where a neighbour fails. Its state cannot be copied back, since it may lie in static
 * variables or in malloc's memory. So a semidet monitor is loaded twice. The scout runs ahead to
 * find the event that it refuses; the other, whose result counts, is only ever given events that
 * everyone has accepted. The libraries that they call are loaded once. */
#ifndef FOLD_MONITOR_H
#define FOLD_MONITOR_H

#include <setjmp.h>

#include "decode/tally.h"
#include "fold/arena.h"
#include "loading/plugin.h"
#include "loading/spec.h"
#include "results/result.h"
#include "symbols/sites.h"

struct instance {
    struct monitor *monitor;
    struct plugin plugin;
    struct arena arena;
    void *accumulator; /* NULL between folds */
    foldt_map interned;
    char *message; /* from foldt_fail() */
};

/* The states of rand() and drand48() that are not in use. */
struct generators {
    char *random; /* NULL at first */
    int32_t room[32];
    unsigned short rand48[3];
};

struct monitor {
    struct spec spec;
    char *text; /* from which the spec came */
    char *name; /* of its result */
    struct instance main, scout;
    struct generators generators;
    GArray *variables;      /* those that it has asked for by name; may be NULL */
    uint32_t ports;         /* a bit for each that it collects */
    GStrv globs;            /* of the procedures that it collects; NULL if it collects all */
    GByteArray *procedures; /* by id, whether it collects it */
    GPtrArray *shape;       /* of its accumulator, if that must be shown or merged */
    struct foldt_query *query;
    size_t index;          /* in the query */
    uint64_t memory_limit; /* of each arena; zero for none */
    int64_t nanoseconds;   /* in collect, if that is measured */
    char *fault;           /* why it has been stopped. None of its code runs any more. */
};

/* Loads and initializes it. */
struct monitor *monitor_open(const char *spec, uint64_t memory_limit, foldt_error **error);
void monitor_close(struct monitor *monitor);

static inline bool monitor_is_semidet(const struct monitor *monitor)
{
    return monitor->main.plugin.definition.semidet;
}

/* Runs `work`, which may call monitors. Returns false if one of them was stopped by foldt_abort()
 * or for want of memory. `sites` may be NULL. */
bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error);

/* The following run under monitors_guard(). A crash, or a lack of room in the arena, is the
 * monitor's fault, and they return as usual. */

/* Initializes the accumulator, unless that is done. */
void monitor_begin(struct monitor *monitor);

/* Collects the events, and returns how many it accepted. */
size_t instance_fold(struct instance *instance, const struct foldt_batch *batch,
                     const struct foldt_step *steps, size_t count);

void monitor_note_gap(struct monitor *monitor, uint64_t lost);
void monitor_note_sample(struct monitor *monitor, const foldt_event *event, uint64_t nanoseconds);

/* Whether it can do with counts by stack. */
static inline bool monitor_tallies(const struct monitor *monitor)
{
    return monitor->main.plugin.parts.tally && !monitor_is_semidet(monitor) &&
           !(monitor->main.plugin.uses & ((WANT_ALL & ~FOLDT_WANT_SAMPLES) | FOLDT_USES_EVENT_));
}

void monitor_tally(struct monitor *monitor, const struct tallied *stacks, size_t count);

/* Adds the accumulator of another copy of the monitor. */
void monitor_merge(struct monitor *monitor, const struct monitor *part);

/* Whether it collects that procedure, if it has globs. */
static inline bool monitor_wants(struct monitor *monitor, const foldt_procedure *proc)
{
    GByteArray *known = monitor->procedures;
    while (G_UNLIKELY(proc->id >= known->len)) {
        guint8 wanted =
            procedure_matches(foldt_proc_by_id(known->len), (const char *const *)monitor->globs);
        g_byte_array_append(known, &wanted, 1);
    }
    return known->data[proc->id];
}

/* Post-processes the accumulator into `result`. */
void monitor_finish(struct monitor *monitor, foldt_result *result);

/* Drops the accumulator, so that the next fold starts afresh. Needs no guard. */
void monitor_reset(struct monitor *monitor);

/* Stops the current monitor, for a mistake in its call that returns to `place`. */
G_GNUC_PRINTF(2, 3) _Noreturn void monitor_stop(const void *place, const char *format, ...);

/* For the functions that monitors call: whose call it is. */
struct instance *current_instance(void);
const struct sites *current_sites(void); /* may be NULL */

#endif
