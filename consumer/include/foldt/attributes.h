/* The attributes that probes add to an event, and the values of variables. Part of
 * <foldt/monitor.h>.
 *
 * A program sends values and call sites only if a monitor's code uses their accessors. Variables,
 * terms and the texts made of them are valid as long as the event. */
#ifndef FOLDT_ATTRIBUTES_H
#define FOLDT_ATTRIBUTES_H

#include <foldt/event.h>
#include <foldt/macros.h>

#pragma GCC visibility push(default)

static inline enum foldt_proc_type foldt_proc_type(const foldt_event *event)
{
    return foldt_proc(event)->type;
}

static inline const char *foldt_decl_module(const foldt_event *event)
{
    return foldt_proc(event)->decl_module;
}

static inline const char *foldt_def_module(const foldt_event *event)
{
    return foldt_proc(event)->def_module;
}

static inline int foldt_proc_arity(const foldt_event *event)
{
    return foldt_proc(event)->arity;
}

static inline int foldt_mode_number(const foldt_event *event)
{
    return foldt_proc(event)->mode_number;
}

/* Where in its procedure an internal event is, such as "s2;c1;t;"; "" for any other event. */
const char *foldt_goal_path(const foldt_event *event);

/* A user event's name; "" for any other event. */
const char *foldt_event_name(const foldt_event *event);

/* How many times the event's call had exited before it. */
uint32_t foldt_earlier_exits(const foldt_event *event);

/* Whether it is an exit after which the call may be redone. */
bool foldt_leaves_choice(const foldt_event *event);

uint64_t foldt_stamp_(const foldt_event *event, unsigned want);
uint64_t foldt_time_(const foldt_event *event);

/* When the event happened, in nanoseconds since the execution began. A monitor that reads it gets
 * the events that it collects in the order in which they happened, over all threads. */
static inline uint64_t foldt_time(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_TIME);
    return foldt_stamp_(event, FOLDT_WANT_TIME);
}

#define FOLDT_NO_DURATION UINT64_MAX
#define FOLDT_USES_DURATIONS_ 0x400000

uint64_t foldt_duration_(const foldt_event *event);

/* The nanoseconds since the event's call was made, or last redone. FOLDT_NO_DURATION if that was
 * not seen, as before an attach. */
static inline uint64_t foldt_duration(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_TIME | FOLDT_USES_DURATIONS_);
    return foldt_duration_(event);
}

/* What a monitor's `.sample` can know beside the stack. */
typedef struct foldt_sample {
    uint64_t cpu_ns; /* how many of its nanoseconds the thread ran for; zero if that is unknown */
    int thread_id;
    bool knows_cpu; /* false in an older trace, and where /proc does not show the thread */
} foldt_sample;

/* All zeros for an event that is no sample. */
foldt_sample foldt_sample_of(const foldt_event *event);

#define FOLDT_USES_THREAD_NAMES_ 0x1000000

const char *foldt_thread_name_(int thread_id);

/* The latest name of the thread with that foldt_thread_id(), or "". A trace has names if it has
 * times or samples. A monitor with `.sample` never holds a thread up, so it may miss a brief one's.
 */
static inline const char *foldt_thread_name(int thread_id)
{
    FOLDT_USE_(FOLDT_USES_THREAD_NAMES_);
    return foldt_thread_name_(thread_id);
}

/* For a frame of the event's stack: how much of the machine's stack lies between the start of its
 * caller and its own. Zero for a probe's box, and for the first frame on any stack. */
uint32_t foldt_frame_bytes(const foldt_event *event, const foldt_frame *frame);

static inline const foldt_event *foldt_note_use_(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_USES_EVENT_);
    return event;
}

#define foldt_earlier_exits(event) foldt_earlier_exits(foldt_note_use_(event))
#define foldt_leaves_choice(event) foldt_leaves_choice(foldt_note_use_(event))
#define foldt_frame_bytes(event, frame) foldt_frame_bytes(foldt_note_use_(event), frame)

/* A line that calls a procedure. Like procedures, they stay valid and can be compared by address.
 */
typedef struct foldt_site {
    uint32_t id; /* dense, from 0 */
    int line;
    const char *file;
    const foldt_procedure *proc; /* the one called */
} foldt_site;

const foldt_site *foldt_call_site_(const foldt_event *event);
foldt_site foldt_position_(const foldt_event *event);

/* Where the event's call was made; NULL if that is unknown. */
static inline const foldt_site *foldt_call_site(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_CALL_SITES);
    return foldt_call_site_(event);
}

/* The call site with that id, which need not have run, or NULL past the last. */
const foldt_site *foldt_call_site_by_id(uint32_t id);

/* The line and file of an external event's call site, or of an internal event itself; 0 and "" if
 * they are unknown. */
static inline int foldt_line_number(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_CALL_SITES);
    return foldt_position_(event).line;
}

static inline const char *foldt_file(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_CALL_SITES);
    return foldt_position_(event).file;
}

typedef struct foldt_line {
    const char *file;
    int line;
} foldt_line;

/* A basic block, with the lines that it has code of. It stays valid, like a procedure. */
typedef struct foldt_block {
    uint32_t id; /* dense, from 0 */
    uint32_t count;
    const foldt_line *lines;
    const foldt_procedure *proc;
    /* The lines whose counts go up by one each time that it starts, but for those that a comment
     * excludes. NULL in a program that foldt's assembler pass has not built. */
    const foldt_line *entered;
    uint32_t entered_count;
    bool is_first; /* it starts once with each call; false where `entered` is NULL */
} foldt_block;

const foldt_block *foldt_block_of_(const foldt_event *event);
const foldt_block *foldt_block_by_id_(uint32_t id);

/* The block of a FOLDT_BLOCK event; NULL for any other. */
static inline const foldt_block *foldt_block_of(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_LINES);
    return foldt_block_of_(event);
}

/* The block with that id, which need not have run, or NULL past the last. */
static inline const foldt_block *foldt_block_by_id(uint32_t id)
{
    FOLDT_USE_(FOLDT_WANT_LINES);
    return foldt_block_by_id_(id);
}

/* One way that a decision can go: where a `then`, `else`, `switch` or `disj` event comes from. It
 * stays valid, like a procedure. */
typedef struct foldt_branch {
    uint32_t id; /* dense, from 0 */
    enum foldt_port port;
    int line, column; /* of the decision; the column is 0 if it is unknown */
    const char *file;
    const char *goal_path;
    const foldt_procedure *proc;
    bool is_excluded; /* by a comment in the source */
} foldt_branch;

/* The branch of an event with one of those ports; NULL for any other. */
const foldt_branch *foldt_branch_of(const foldt_event *event);

/* The branch with that id, which need not have been taken, or NULL past the last. */
const foldt_branch *foldt_branch_by_id(uint32_t id);

enum foldt_term_kind {
    FOLDT_TERM_UNBOUND,
    FOLDT_TERM_INT,  /* `integer` */
    FOLDT_TERM_UINT, /* `natural`, which is too large for an int64_t */
    FOLDT_TERM_REAL,
    FOLDT_TERM_POINTER,  /* `natural`: an address in the program */
    FOLDT_TERM_STRING,   /* `text` */
    FOLDT_TERM_ATOM,     /* `text`; also true, false and enumerators */
    FOLDT_TERM_COMPOUND, /* `text` is the functor, or "{}" for a C structure */
    FOLDT_TERM_LIST,
};

typedef struct foldt_term {
    enum foldt_term_kind kind;
    uint32_t count; /* of the parts of a compound or a list */
    const struct foldt_term *parts;
    const char *text;
    union {
        int64_t integer;
        uint64_t natural;
        double real;
    };
} foldt_term;

typedef struct foldt_variable {
    const char *name, *type;
    foldt_term value; /* FOLDT_TERM_UNBOUND if it is not live */
} foldt_variable;

typedef struct foldt_variables {
    size_t count;
    const foldt_variable *at;
} foldt_variables;

foldt_variables foldt_variables_(const foldt_event *event, unsigned want);

/* The arguments, or a user event's values. A C function's exit has them as they were at the call,
 * then its result, named "return". */
static inline foldt_variables foldt_args(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_ARGS);
    return foldt_variables_(event, FOLDT_WANT_ARGS);
}

static inline foldt_variables foldt_local_vars(const foldt_event *event)
{
    FOLDT_USE_(FOLDT_WANT_LOCAL_VARS);
    return foldt_variables_(event, FOLDT_WANT_LOCAL_VARS);
}

/* The value of the variable with that name; an unbound term if there is none. A name that no event
 * has had gets a warning at the end. */
const foldt_term *foldt_variable_named(foldt_variables variables, const char *name);

#define FOLDT_USES_READS_ 0x800000

const foldt_term *foldt_read_(const foldt_event *event, const char *text);

/* The value that a string literal names, as a script would write it: "req->header.method",
 * "*count", "retval", or a global's name. The program reads only the values that are named so. One
 * that is not live is unbound, and gets a warning at the end. */
#define foldt_read(event, expression)                                                          \
    __extension__({                                                                            \
        static const char foldt_named_[] __attribute__((section("foldt_reads"))) = expression; \
        FOLDT_USE_(FOLDT_USES_READS_);                                                         \
        foldt_read_(event, foldt_named_);                                                      \
    })

/* As Prolog writes it: `f(1, [a, "b"], _)`. */
const char *foldt_term_text(const foldt_event *event, const foldt_term *term);

enum foldt_show { FOLDT_SHOW_VALUES, FOLDT_SHOW_TYPES, FOLDT_SHOW_BINDINGS };

/* As in the paper: `[1, 2], 3, -`, or `list(int), int, -`, or `Xs = [1, 2], N = 3, Ys = -`. */
const char *foldt_variables_text(const foldt_event *event, foldt_variables variables,
                                 enum foldt_show show);

static inline const char *foldt_arg_types(const foldt_event *event)
{
    return foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_TYPES);
}

#pragma GCC visibility pop

#endif
