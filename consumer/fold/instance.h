/* A monitor, loaded and ready to fold.
 *
 * A failing `collect` must leave no mark, nor may events past the point where another monitor
 * fails. State cannot be rolled back, as it may be static or from malloc. So a semidet monitor is
 * loaded twice: the lookahead runs first to find the event that it refuses, and the main copy,
 * whose result counts, gets only events that all monitors accepted. The two share their libraries.
 */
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
    GPtrArray *variables;        /* asked for by name; may be NULL */
    GPtrArray *reads;            /* likewise, by foldt_read() */
    GHashTable *troubles;        /* how often each has come up in this fold; may be NULL */
    struct attribute_set wanted; /* its named values, and the attributes that it has narrowed */
    uint32_t narrowed;           /* those attributes */
    unsigned declared_reads;     /* by its clauses */
    GStrv checked_globs;         /* of its clauses, if another clause collects all procedures */
    bool collects_all;
    struct under *under;    /* during a fold; may be NULL */
    uint32_t ports;         /* a bit for each port collected */
    GPtrArray *patches;     /* the GLOB@FILE of its clauses */
    GStrv globs;            /* of the procedures that it collects; NULL if it collects all */
    GByteArray *procedures; /* by id, whether it collects it */
    GPtrArray *shape;       /* of its accumulator, if that must be shown or merged */
    struct foldt_query *query;
    size_t index;          /* in the query */
    uint64_t memory_limit; /* of each arena; zero for none */
    bool is_timed;
    int64_t nanoseconds; /* spent in collect, if it is timed */
    char *fault;         /* why it was stopped; none of its code runs after that */
};

/* Loops over a GPtrArray of monitors. `break` does not leave the loop. */
#define EACH_MONITOR(item, monitors)                  \
    for (unsigned i_ = 0; i_ < (monitors)->len; i_++) \
        for (struct monitor *item = (monitors)->pdata[i_]; item; item = NULL)

/* Runs `work`, which may call monitors. Returns false if one of them was stopped by foldt_abort()
 * or for want of memory. `sites` may be NULL. */
bool monitors_guard(void (*work)(void *), void *argument, const struct sites *sites,
                    foldt_error **error);

/* Stops the current monitor, for a mistake in its call that returns to `place`. */
G_GNUC_PRINTF(2, 3) _Noreturn void monitor_stop(const void *place, const char *format, ...);

/* The caller's context, for the functions that monitors call. */
struct instance *current_instance(void);
const struct sites *current_sites(void); /* may be NULL */

/* Under monitors_guard(): runs a function that calls that part of the monitor. A crash, or a full
 * arena, sets the monitor's `fault`, after which this does nothing. */
void instance_call(struct instance *instance, const char *part, void (*run)(void *),
                   void *argument);

/* Zeroed memory from the current instance's arena. */
void *instance_alloc(size_t bytes, size_t alignment);
char *instance_strdup(const char *text);
