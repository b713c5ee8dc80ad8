/* A monitor, loaded and ready to fold.
 *
 * A `collect` that fails must leave no mark, and nor may the events that it accepted beyond the
 * point where a neighbour fails. Its state cannot be copied back, since it may lie in static
 * variables or in malloc's memory. So a semidet monitor is loaded twice. The scout runs ahead to
 * find the event that it refuses; the other, whose result counts, is only ever given events that
 * everyone has accepted. The libraries that they call are loaded once. */
#pragma once

#include "fold/arena.h"
#include "fold/plugin.h"
#include "fold/spec.h"
#include "sites/sites.h"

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
    struct instance main, lookahead;
    struct generators generators;
    GArray *variables;      /* those that it has asked for by name; may be NULL */
    uint32_t ports;         /* a bit for each that it collects */
    GStrv globs;            /* of the procedures that it collects; NULL if it collects all */
    GByteArray *procedures; /* by id, whether it collects it */
    GPtrArray *shape;       /* of its accumulator, if that must be shown or merged */
    struct foldt_query *query;
    size_t index;          /* in the query */
    uint64_t memory_limit; /* of each arena; zero for none */
    bool is_timed;
    int64_t nanoseconds; /* spent in collect, if it is timed */
    char *fault;         /* why it has been stopped. None of its code runs any more. */
};

/* Runs `work`, which may call monitors. Returns false if one of them was stopped by foldt_abort()
 * or for want of memory. `sites` may be NULL. */
bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error);

/* Stops the current monitor, for a mistake in its call that returns to `place`. */
G_GNUC_PRINTF(2, 3) _Noreturn void monitor_stop(const void *place, const char *format, ...);

/* For the functions that monitors call: whose call it is. */
struct instance *current_instance(void);
const struct sites *current_sites(void); /* may be NULL */

/* Under monitors_guard(): runs a function that calls that part of the monitor. A crash, or a full
 * arena, sets the monitor's `fault`, after which this does nothing. */
void instance_call(struct instance *instance, const char *part, void (*run)(void *),
                   void *argument);

/* Zeroed memory from the current instance's arena. */
void *instance_alloc(size_t bytes, size_t alignment);
