/* Events and their attributes. Part of <foldt/monitor.h>.
 *
 * An event is valid during the call of `collect` that receives it. Procedures and their strings stay
 * valid for the whole execution. */
#ifndef FOLDT_EVENT_H
#define FOLDT_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <foldt/vocabulary.h>

#pragma GCC visibility push(default)

/* There is one for each function or predicate, so pointers to them can be compared. foldt alone
 * makes them, and may add fields at the end. */
typedef struct foldt_procedure {
    uint32_t id; /* dense, from 0 */
    enum foldt_det det;
    enum foldt_proc_type type;
    int arity; /* -1 for a function that is traced automatically */
    int mode_number;
    int line;         /* of its definition; 0 if unknown */
    const char *file; /* likewise; "" if unknown */
    const char *name;
    const char *decl_module, *def_module;
} foldt_procedure;

/* These three are for the accessors below: monitors do not read their fields. */

struct foldt_step {
    const foldt_procedure *proc, *caller;
    uint64_t call;
    uint32_t depth;
    uint32_t tag; /* the site's number << 8 | the port */
};

struct foldt_batch {
    const struct foldt_step *steps;
    uint64_t chrono; /* of steps[0] */
    uint32_t thread, thread_slot;
    int32_t process, thread_id;
};

typedef struct foldt_event {
    const struct foldt_batch *batch;
    const struct foldt_step *step;
} foldt_event;

/* The event's rank in the trace, from 1. */
static inline uint64_t foldt_chrono(const foldt_event *event)
{
    return event->batch->chrono + (uint64_t)(event->step - event->batch->steps);
}

/* The call's rank among the calls, from 1. All events of one call have the same. */
static inline uint64_t foldt_call(const foldt_event *event)
{
    return event->step->call;
}

/* One more than the caller's depth; 1 for the outermost call of a thread. */
static inline uint32_t foldt_depth(const foldt_event *event)
{
    return event->step->depth;
}

static inline enum foldt_port foldt_port(const foldt_event *event)
{
    return (enum foldt_port)(event->step->tag & 0xff);
}

static inline const foldt_procedure *foldt_proc(const foldt_event *event)
{
    return event->step->proc;
}

/* The bare name: "qperm", not "qperm/2". Two procedures may have the same. */
static inline const char *foldt_proc_name(const foldt_event *event)
{
    return foldt_proc(event)->name;
}

static inline enum foldt_det foldt_det(const foldt_event *event)
{
    return foldt_proc(event)->det;
}

/* The nearest traced caller, or foldt_root(). */
static inline const foldt_procedure *foldt_caller(const foldt_event *event)
{
    return event->step->caller;
}

/* The thread's number, from 1, in order of first event. No two threads have the same. */
static inline uint32_t foldt_thread(const foldt_event *event)
{
    return event->batch->thread;
}

/* The system's numbers for the thread and its process. */
static inline int foldt_thread_id(const foldt_event *event)
{
    return event->batch->thread_id;
}

static inline int foldt_process(const foldt_event *event)
{
    return event->batch->process;
}

/* The stack: 0 gives the event's procedure, 1 its caller, and so on; NULL past the outermost. */
const foldt_procedure *foldt_ancestor(const foldt_event *event, size_t generations);

/* The made-up caller of all outermost calls, named "user". Its id is 0. */
const foldt_procedure *foldt_root(void);

/* The procedure with that id, or NULL past the last. It need not have run: all those of a module are
 * known before the module's first event. */
const foldt_procedure *foldt_proc_by_id(uint32_t id);

/* The name that results show, which no other procedure has: "main", "init (a.c)", "qperm/2". */
const char *foldt_label(const foldt_procedure *proc);

/* "call", "exit" and so on; NULL if the number is no port. */
const char *foldt_port_name(enum foldt_port port);

#pragma GCC visibility pop

#endif
