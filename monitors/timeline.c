#include "spans.h"

typedef struct {
    const foldt_procedure *proc;
    int process, thread;
    uint64_t depth, start;
} span;

typedef struct {
    foldt_map open;
    foldt_map threads; /* the process of each that has a row */
    uint64_t least, first, last;
} accumulator;

static void initialize(accumulator *acc)
{
    choose_procedures(foldt_option("of"));
    acc->least = (uint64_t)foldt_option_int("min_ns");
}

static void emit(accumulator *acc, const span *done, uint64_t end)
{
    if (end < done->start || end - done->start < acc->least)
        return;
    *foldt_map_at(&acc->threads, done->thread, int) = done->process;
    foldt_emit(done->proc, done->process, done->thread, done->depth, done->start,
               end - done->start);
}

/* A call that was open before the first event is shown from there on. */
static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t now = foldt_time(event);
    acc->first = acc->first ? acc->first : now;
    acc->last = now > acc->last ? now : acc->last;
    span here = {foldt_proc(event), foldt_process(event), foldt_thread_id(event),
                 foldt_depth(event), starts_span(event) ? now : acc->first};
    if (starts_span(event)) {
        *foldt_map_at(&acc->open, span_key(event), span) = here;
        return;
    }
    const span *known = foldt_map_find(&acc->open, span_key(event));
    emit(acc, known ? known : &here, now);
    foldt_map_remove(&acc->open, span_key(event));
}

/* The calls that are open are shown up to the last event. */
static void gap(accumulator *acc, uint64_t lost)
{
    (void)lost;
    while (foldt_map_size(&acc->open) > 0) {
        foldt_entry entry = {.next = 0};
        foldt_map_next(&acc->open, &entry);
        emit(acc, entry.value, acc->last);
        foldt_map_remove(&acc->open, entry.key);
    }
    acc->first = 0;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    gap(acc, 0);
    foldt_table *table =
        foldt_result_table(result, "threads", "process", "thread", "process_name", "thread_name");
    FOLDT_EACH (entry, &acc->threads) {
        int process = *(int *)entry.value, thread = (int)entry.key;
        foldt_row(table, process, thread, foldt_thread_name(process), foldt_thread_name(thread));
    }
}

FOLDT_MONITOR(
    timeline, accumulator, collect, .initialize = initialize, .gap = gap,
    .post_process = post_process, .ports = SPAN_PORTS, .stream = "calls",
    .columns = FOLDT_LIST("name", "process", "thread", "depth", "start_ns", "duration_ns"),
    .help = "every call with its thread and its time, as it ends",
    .options = FOLDT_OPTIONS({"of", "*", "the procedures to show, as globs between commas"},
                             {"min_ns", "0", "leave out the calls that are shorter"}));
