/* Each thread holds its latest lines back, so that a call can be folded into the one before it, or
 * dropped for being short. A call without callees is one line; any other has two. */
#include "spans.h"

#define HELD_LINES 4096      /* for each thread */
#define HELD_TIME 1000000000 /* in nanoseconds */
#define NO_LINE UINT64_MAX

typedef struct {
    const foldt_procedure *proc;
    const char *begins, *ends; /* the names of ports; either may be NULL */
    char *args, *result;
    uint64_t level, calls, duration;
} line;

/* A call that has not ended. Lines are numbered through the thread's whole run. */
typedef struct {
    uint64_t call, start, line;
    uint64_t last_callee; /* the first line of that call */
    uint32_t depth;
} open_call;

typedef struct {
    foldt_array lines, open; /* open[0] stands for the caller of all */
    uint64_t first, end, height;
    uint32_t number;
    int id;
} thread;

typedef struct {
    foldt_map threads;
    uint64_t least, levels, now, swept;
    uint32_t shown_thread;
    bool has_args;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->least = foldt_option_time("min");
    acc->levels = foldt_option_int("depth") > 0 ? (uint64_t)foldt_option_int("depth") : UINT64_MAX;
    acc->has_args = foldt_option_int("args");
    if (!acc->has_args)
        foldt_want_only(FOLDT_WANT_ARGS, NULL);
}

static line *line_at(thread *own, uint64_t number)
{
    return foldt_array_at(&own->lines, number - own->first, line);
}

static open_call *open_at(thread *own, uint64_t level)
{
    return foldt_array_at(&own->open, level, open_call);
}

static void forget(thread *own, uint64_t from, uint64_t to)
{
    for (; from < to; from++) {
        foldt_free(line_at(own, from)->args);
        foldt_free(line_at(own, from)->result);
    }
}

/* An open call that may yet be too short stays behind, with its callees. */
static void show(accumulator *acc, thread *own)
{
    uint64_t end = own->end;
    for (uint64_t level = own->height;
         level > 0 && acc->now - open_at(own, level)->start < acc->least; level--)
        end = open_at(own, level)->line == NO_LINE ? end : open_at(own, level)->line;
    if (end <= own->first)
        return;
    const char *none = NULL;
    if (acc->shown_thread != own->number)
        foldt_emit(own->number, 0, none, none, foldt_thread_name(own->id), none, none, none, none);
    acc->shown_thread = own->number;
    for (const line *each = line_at(own, own->first); each <= line_at(own, end - 1); each++)
        foldt_emit(own->number, each->level, each->begins, each->ends, each->proc, each->args,
                   each->result, each->calls,
                   each->duration == FOLDT_NO_DURATION ? FOLDT_VALUE(none)
                                                       : FOLDT_VALUE(each->duration));
    forget(own, own->first, end);
    memmove(own->lines.items, (line *)own->lines.items + (end - own->first),
            (own->end - end) * sizeof(line));
    own->first = end;
}

/* A thread with no open call may have ended, and so is let go. */
static void show_all(accumulator *acc)
{
    FOLDT_EACH (entry, &acc->threads)
        show(acc, entry.value);
    FOLDT_EACH (entry, &acc->threads) {
        thread *own = entry.value;
        if (own->height > 0)
            continue;
        foldt_free(own->lines.items);
        foldt_free(own->open.items);
        foldt_map_remove(&acc->threads, entry.key);
        entry.next--;
    }
    acc->swept = acc->now;
}

static bool same_text(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

/* Adds the call that starts at `later`, which is the last, to the one before if they are alike. */
static bool fold_into(thread *own, uint64_t earlier, uint64_t later)
{
    uint64_t count = own->end - later;
    if (earlier == NO_LINE || earlier < own->first || later - earlier != count)
        return false;
    line *a = line_at(own, earlier), *b = line_at(own, later);
    for (uint64_t i = 0; i < count; i++) {
        if (a[i].proc != b[i].proc || a[i].begins != b[i].begins || a[i].ends != b[i].ends ||
            !same_text(a[i].args, b[i].args) || !same_text(a[i].result, b[i].result))
            return false;
    }
    for (uint64_t i = 0; i < count; i++) {
        a[i].calls += b[i].calls;
        a[i].duration += a[i].ends ? b[i].duration : 0;
    }
    forget(own, later, own->end);
    own->end = later;
    return true;
}

/* A predicate's results are its arguments. */
static char *values_of(const accumulator *acc, const foldt_event *event)
{
    if (!acc->has_args || foldt_port(event) > FOLDT_EXIT)
        return NULL;
    foldt_variables values = foldt_args(event);
    bool is_function = foldt_proc_arity(event) < 0, is_call = foldt_port(event) == FOLDT_CALL;
    if (is_function && !is_call) {
        if (values.count == 0 || strcmp(values.at[values.count - 1].name, "return") != 0)
            return NULL;
        values = (foldt_variables){1, &values.at[values.count - 1]};
    }
    if (!is_call && values.count == 0)
        return NULL;
    enum foldt_show how = is_function && is_call ? FOLDT_SHOW_BINDINGS : FOLDT_SHOW_VALUES;
    return foldt_format("%s", foldt_variables_text(event, values, how));
}

static void begin(accumulator *acc, const foldt_event *event, thread *own)
{
    bool is_shown = ++own->height <= acc->levels;
    *open_at(own, own->height) = (open_call){
        foldt_call(event), acc->now, is_shown ? own->end : NO_LINE, NO_LINE, foldt_depth(event)};
    if (is_shown)
        *line_at(own, own->end++) = (line){foldt_proc(event),
                                           foldt_port_name(foldt_port(event)),
                                           NULL,
                                           values_of(acc, event),
                                           NULL,
                                           own->height,
                                           1,
                                           FOLDT_NO_DURATION};
}

/* `call` has been taken off the open ones. Its line is NO_LINE if its start was not seen. */
static void end(accumulator *acc, const foldt_event *event, thread *own, open_call call)
{
    uint64_t duration = foldt_duration(event), *sibling = &open_at(own, own->height)->last_callee;
    bool is_held = call.line != NO_LINE && call.line >= own->first;
    if (own->height >= acc->levels)
        return;
    if (duration < acc->least && (is_held || call.line == NO_LINE)) {
        forget(own, is_held ? call.line : own->end, own->end);
        own->end = is_held ? call.line : own->end;
        return;
    }
    if (!is_held || call.line + 1 < own->end)
        *line_at(own, own->end++) = (line){foldt_proc(event), .level = own->height + 1, .calls = 1};
    line *last = line_at(own, own->end - 1);
    last->ends = foldt_port_name(foldt_port(event));
    last->result = values_of(acc, event);
    last->duration = duration;
    if (!is_held || duration == FOLDT_NO_DURATION)
        *sibling = NO_LINE;
    else if (!fold_into(own, *sibling, call.line))
        *sibling = call.line;
}

/* Calls that are as deep as the event's have ended unseen, or wait in another fiber. */
static void collect(const foldt_event *event, accumulator *acc)
{
    acc->now = foldt_time(event) > acc->now ? foldt_time(event) : acc->now;
    acc->swept = acc->swept ? acc->swept : acc->now;
    thread *own = foldt_map_at(&acc->threads, foldt_thread(event), thread);
    if (!own->number)
        open_at(own, 0)->last_callee = NO_LINE;
    own->number = foldt_thread(event);
    own->id = foldt_thread_id(event);
    open_call call = {.line = NO_LINE};
    while (own->height > 0 && open_at(own, own->height)->depth >= foldt_depth(event)) {
        call = *open_at(own, own->height--);
        if (call.call != foldt_call(event))
            call.line = open_at(own, own->height)->last_callee = NO_LINE;
    }
    if (starts_span(event))
        begin(acc, event, own);
    else
        end(acc, event, own, call);
    if (own->end - own->first >= HELD_LINES + own->height)
        show(acc, own);
    if (acc->now - acc->swept > HELD_TIME)
        show_all(acc);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    (void)result;
    show_all(acc);
}

FOLDT_MONITOR(tree, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .ports = SPAN_PORTS, .stream = "calls",
              .columns = FOLDT_LIST("thread", "level", "begins", "ends", "name", "args", "result",
                                    "calls", "duration_ns"),
              .help = "the calls in the order made, indented, with their durations",
              .options = FOLDT_OPTIONS({"min", "0",
                                        "leave out the calls that are shorter, as in 1ms"},
                                       {"depth", "0", "the most levels to show; 0 for all"},
                                       {"args", "0", "1 shows arguments and results"}));
