/* What the libFuzzer targets share. */
#include "fuzz.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "decode/cut.h"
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

uint64_t examine(struct pipeline *pipeline)
{
    const struct batch *batch = &pipeline->decoder.batch;
    uint64_t events = 0;
    while (!pipeline->ended) {
        pipeline_advance(pipeline);
        for (size_t i = 0; i < batch->count && events + i < EXAMINED; i++)
            examine_event(&(foldt_event){&batch->public, &batch->steps[i]});
        if (batch->count > 0 && events < EXAMINED) {
            size_t count = batch->count / 2;
            REQUIRE(decoder_cut(&pipeline->decoder, &count) <= pipeline->decoder.end);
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
static void count_by_stack(struct pipeline *pipeline)
{
    static struct stack_tally *shared;
    struct stack_tally *own = pipeline->tally;
    pipeline->tally = shared = shared ? shared : tally_new(0);
    while (!pipeline->ended)
        pipeline_discard(pipeline);
    tally_empty(shared);
    pipeline->tally = own;
}

/* Returns the number of the last event, or -1 unless the trace is whole. */
static int64_t read_file(const char *path, bool skip_damaged, const char *skipped, bool tallies)
{
    g_autofree struct pipeline *pipeline = g_new0(struct pipeline, 1);
    struct replay replay;
    pipeline_init(pipeline, &(struct foldt_options){.skip = (const char *[]){skipped, NULL}});
    pipeline->source = &replay.playback.source;
    if (replay_open(&replay, (const char *[]){path, NULL}, &pipeline->decoder, NULL)) {
        replay.playback.skips_damage = skip_damaged;
        if (tallies)
            count_by_stack(pipeline);
        else
            examine(pipeline);
    }
    bool whole = pipeline->ended && pipeline_end(pipeline) != FOLDT_END_TRUNCATED;
    int64_t last = whole ? (int64_t)(pipeline->decoder.events & INT64_MAX) : -1;
    replay_close(&replay);
    pipeline_clear(pipeline);
    return last;
}

int64_t examine_file(const char *path, bool skip_damaged, const char *skipped)
{
    int64_t last = read_file(path, skip_damaged, skipped, false);
    int64_t tallied = read_file(path, skip_damaged, skipped, true);
    REQUIRE(last < 0 || tallied < 0 || tallied == last);
    return last;
}
