/* Events and their attributes. Part of <foldt/monitor.h>.
 *
 * An event is valid during the call of `collect` that receives it. Procedures and their strings
 * stay valid for the whole execution. */
#ifndef FOLDT_EVENT_H
#define FOLDT_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <foldt/macros.h>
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

/* A call in progress. Frames are valid as long as the event that led to them. */
typedef struct foldt_frame {
    const foldt_procedure *proc;
    const struct foldt_frame *caller; /* the outermost call's has depth 0, and is its own caller */
    uint64_t call;
    uint32_t depth;
    uint32_t site_;
} foldt_frame;

/* These three are for the accessors below: monitors do not read their fields. */

struct foldt_step {
    const foldt_frame *frame;
    uint64_t bits; /* the port in bits 0 to 7, and the rank in the batch in bits 16 to 31 */
};

struct foldt_batch {
    uint64_t chrono; /* of its first event */
    uint32_t thread, thread_slot;
    int32_t process, thread_id;
};

typedef struct foldt_event {
    const struct foldt_batch *batch;
    const struct foldt_step *step;
} foldt_event;

/* One more bit for FOLDT_USE_: the monitor tells apart events that have the same stack. */
#define FOLDT_USES_EVENT_ 0x200000

/* The event's rank in the trace, from 1. */
static inline uint64_t foldt_chrono(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_ | FOLDT_USES_EVENT_);
    return event->batch->chrono + (uint16_t)(event->step->bits >> 16);
}

/* The call's rank among the calls, from 1. All events of one call have the same. */
static inline uint64_t foldt_call(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_ | FOLDT_USES_EVENT_);
    return event->step->frame->call;
}

/* One more than the caller's depth; 1 for the outermost call of a thread. */
static inline uint32_t foldt_depth(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_);
    return event->step->frame->depth;
}

static inline enum foldt_port foldt_port(const foldt_event *event)
{
    return (enum foldt_port)(event->step->bits & 0xff);
}

static inline const foldt_procedure *foldt_proc(const foldt_event *event)
{
    return event->step->frame->proc;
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
    FOLDT_USE_(FOLDT_USES_CONTEXT_);
    return event->step->frame->caller->proc;
}

/* The thread's number, from 1, in order of first event. No two threads have the same. */
static inline uint32_t foldt_thread(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_ | FOLDT_USES_EVENT_);
    return event->batch->thread;
}

/* The system's numbers for the thread and its process. */
static inline int foldt_thread_id(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_EVENT_);
    return event->batch->thread_id;
}

static inline int foldt_process(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_EVENT_);
    return event->batch->process;
}

/* The whole stack, from the event's own call outwards:
 *     for (const foldt_frame *frame = foldt_stack(event); frame->depth; frame = frame->caller) */
static inline const foldt_frame *foldt_stack(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_CONTEXT_);
    return event->step->frame;
}

/* The made-up caller of all outermost calls, named "user". Its id is 0. */
const foldt_procedure *foldt_root(void);

/* The procedure with that id, or NULL past the last. It need not have run: all those of a module
 * are known before the module's first event. */
const foldt_procedure *foldt_proc_by_id(uint32_t id);

/* The name that results show, which no other procedure has: "main", "init (a.c)", "qperm/2". */
const char *foldt_label(const foldt_procedure *proc);

/* "call", "exit" and so on; NULL if the number is no port. */
const char *foldt_port_name(enum foldt_port port);

#pragma GCC visibility pop

#endif
