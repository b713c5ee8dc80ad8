/* What the libFuzzer targets share. */
#include "fuzz.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "execution/position.h"
#include "trace/replay.h"

/* Beyond so many, events are only decoded. */
#define EXAMINED 2000

static void examine_event(const foldt_event *event)
{
    REQUIRE(foldt_port_name(foldt_port(event)) && foldt_caller(event));
    REQUIRE(!procedure_is_skipped(foldt_proc(event)));
    REQUIRE(foldt_depth(event) > 0 || foldt_port(event) == FOLDT_USER);
    REQUIRE((foldt_port(event) == FOLDT_BLOCK) == (foldt_block_of_(event) != NULL));
    g_free(position_text(event, false));
    foldt_variables_text(event, foldt_variables_(event, FOLDT_WANT_ARGS), FOLDT_SHOW_TYPES);
}

uint64_t examine(struct trace *trace)
{
    const struct batch *batch = &trace->decoder.batch;
    uint64_t events = 0;
    while (!trace->ended) {
        trace_advance(trace);
        for (size_t i = 0; i < batch->count && events + i < EXAMINED; i++)
            examine_event(&(foldt_event){&batch->public, &batch->steps[i]});
        if (batch->count > 0 && events < EXAMINED) {
            size_t count = batch->count / 2;
            REQUIRE(decoder_cut(&trace->decoder, &count) <= trace->decoder.end);
            g_free(position_text(&(foldt_event){&batch->public, batch->steps}, true));
        }
        events += batch->count;
    }
    return events;
}

const char *file_with(int which, const void *bytes, size_t count)
{
    static int fds[2];
    static char paths[2][32];
    if (!fds[which]) {
        fds[which] = memfd_create("fuzz", 0);
        snprintf(paths[which], sizeof paths[which], "/proc/self/fd/%d", fds[which]);
    }
    REQUIRE(ftruncate(fds[which], 0) == 0 && pwrite(fds[which], bytes, count, 0) == (ssize_t)count);
    return paths[which];
}

/* One table serves all the inputs, since making it takes longer than most of them do. */
static void count_by_stack(struct trace *trace)
{
    static struct stack_tally *shared;
    struct stack_tally *own = trace->tally;
    trace->tally = shared = shared ? shared : tally_new(0);
    while (!trace->ended)
        trace_skim(trace);
    tally_empty(shared, &(size_t){0});
    trace->tally = own;
}

/* Returns the number of the last event, or -1 unless the trace is whole. */
static int64_t read_file(const char *path, bool skip_damaged, const char *skipped, bool tallies)
{
    g_autofree struct trace *trace = g_new0(struct trace, 1);
    struct replay replay;
    trace_init(trace, NULL, (const char *[]){skipped, NULL});
    trace->source = &replay.playback.source;
    if (replay_open(&replay, (const char *[]){path, NULL}, &trace->decoder, NULL)) {
        replay.playback.skips_damage = skip_damaged;
        if (tallies)
            count_by_stack(trace);
        else
            examine(trace);
    }
    bool whole = trace->ended && trace_end(trace) != FOLDT_END_TRUNCATED;
    int64_t last = whole ? (int64_t)(trace->decoder.events & INT64_MAX) : -1;
    replay_close(&replay);
    trace_clear(trace);
    return last;
}

int64_t examine_file(const char *path, bool skip_damaged, const char *skipped)
{
    int64_t last = read_file(path, skip_damaged, skipped, false);
    int64_t tallied = read_file(path, skip_damaged, skipped, true);
    REQUIRE(last < 0 || tallied < 0 || tallied == last);
    return last;
}
