/* A trace that is cut or has a bit flipped gives right events or none, and says so. */
#include <glib/gstdio.h>
#include <string.h>

#include "script.h"
#include "trace/playback.h"
#include "trace/series.h"
#include "unit.h"

struct sample {
    struct script *script;
    char *bytes;
    size_t length;
};

static int record_sample(void **state)
{
    struct sample *sample = *state = g_new0(struct sample, 1);
    struct pipeline *pipeline = &(sample->script = script_new(7, 3000))->pipeline;
    sample->script->largest_chunk = 300;
    g_autofree char *directory = g_dir_make_tmp(NULL, NULL);
    g_autofree char *path = g_build_filename(directory, "t", NULL);
    struct target target;
    assert_true(target_open(&target, path, NULL));
    struct store *store = series_new(&target, (struct rotation){0}, true);
    store->unit = 1;
    pipeline->recorder = recorder_new(store, &pipeline->decoder);
    while (!pipeline->ended)
        pipeline_advance(pipeline);
    assert_true(g_file_get_contents(path, &sample->bytes, &sample->length, NULL));
    return g_unlink(path) | g_rmdir(directory);
}

static int free_sample(void **state)
{
    struct sample *sample = *state;
    script_free(sample->script);
    g_free(sample->bytes);
    g_free(sample);
    return 0;
}

struct memory {
    struct byte_source byte_source;
    const char *next, *end;
};

static ssize_t read_memory(struct byte_source *byte_source, void *bytes, size_t count)
{
    struct memory *memory = (struct memory *)byte_source;
    count = MIN(MIN(count, 1000), (size_t)(memory->end - memory->next));
    memcpy(bytes, memory->next, count);
    memory->next += count;
    return (ssize_t)count;
}

static struct delivery play_back(struct source *source)
{
    return playback_next((struct playback *)source);
}

static void check_event(const struct script *script, const foldt_event *event)
{
    assert_in_range(foldt_chrono(event), 1, script->events->len);
    const struct expected *expected =
        &g_array_index(script->events, struct expected, foldt_chrono(event) - 1);
    if (foldt_port(event) != expected->port || foldt_call(event) != expected->call ||
        foldt_depth(event) != expected->depth || foldt_proc(event)->id != expected->proc->id ||
        foldt_caller(event)->id != expected->caller->id)
        fail_msg("event %d is wrong", (int)foldt_chrono(event));
}

struct verdict {
    uint64_t events, lost;
    bool truncated;
    unsigned warnings;
};

static struct verdict replay(const struct sample *sample, size_t length, bool skip_damaged)
{
    g_autofree struct pipeline *pipeline = g_new0(struct pipeline, 1);
    struct memory memory = {{read_memory}, sample->bytes, sample->bytes + length};
    struct playback playback;
    pipeline_init(pipeline, NULL);
    playback_init(&playback, &pipeline->decoder);
    playback_open(&playback, "t", &memory.byte_source);
    playback.source.next = play_back;
    playback.skips_damage = skip_damaged;
    pipeline->source = &playback.source;
    struct verdict verdict = {0};
    for (const struct batch *batch = &pipeline->decoder.batch; !pipeline->ended;
         pipeline_advance(pipeline)) {
        for (size_t i = 0; i < batch->count; i++, verdict.events++)
            check_event(sample->script, &(foldt_event){&batch->public, &batch->steps[i]});
    }
    verdict.lost = pipeline->decoder.lost;
    verdict.truncated = pipeline_end(pipeline) == FOLDT_END_TRUNCATED;
    verdict.warnings = pipeline->warnings->len - pipeline->sites->recorded_warnings->len;
    playback_clear(&playback);
    pipeline_clear(pipeline);
    return verdict;
}

/* The events in the blocks that end by that length, by their headers. */
static uint64_t whole_events(const struct sample *sample, size_t length)
{
    uint64_t events = 0;
    struct block_header header;
    for (size_t at = sizeof(struct file_header); at + sizeof header <= length;) {
        memcpy(&header, sample->bytes + at, sizeof header);
        at += sizeof header + header.stored_bytes;
        events = at <= length ? header.counts.events : events;
    }
    return events;
}

static void is_cut_at_every_offset(void **state)
{
    const struct sample *sample = *state;
    for (size_t length = 0; length <= sample->length; length++) {
        struct verdict verdict = replay(sample, length, length % 2);
        assert_int_equal(verdict.events, whole_events(sample, length));
        assert_int_equal(verdict.truncated, length < sample->length);
        assert_int_equal(verdict.warnings, length < sample->length);
    }
    assert_int_equal(whole_events(sample, sample->length), sample->script->events->len);
}

static void has_bits_flipped(void **state)
{
    struct sample *sample = *state;
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned resumed = 0;
    for (size_t turn = 0; turn < 2 * sample->length; turn++) {
        g_autofree char *copy = g_memdup2(sample->bytes, sample->length);
        struct sample damaged = {sample->script, copy, sample->length};
        ((unsigned char *)copy)[turn / 2] ^= 1 << below_limit(random, 8);
        size_t other = below_limit(random, 4 * sample->length);
        if (other < sample->length && other != turn / 2)
            ((unsigned char *)copy)[other] ^= 1 + below_limit(random, 255);
        struct verdict verdict = replay(&damaged, sample->length, turn % 2);
        assert_true(verdict.warnings > 0 && (verdict.truncated || turn % 2));
        if (!verdict.truncated)
            assert_int_equal(verdict.events + verdict.lost, sample->script->events->len);
        resumed += verdict.lost > 0 && verdict.events > whole_events(sample, turn / 2);
    }
    assert_true(resumed > sample->length / 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(is_cut_at_every_offset),
        cmocka_unit_test(has_bits_flipped),
    };
    return cmocka_run_group_tests(tests, record_sample, free_sample);
}
