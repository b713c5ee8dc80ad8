/* The decoder derives the events of a made-up run, and survives any records at all. */
#include "script.h"
#include "unit.h"

static void decode_all(struct script *script, void (*check)(struct script *, const foldt_event *))
{
    struct decoder *decoder = &script->pipeline.decoder;
    for (struct delivery delivery;
         (delivery = script->source.next(&script->source)).kind != DELIVERY_END;) {
        decoder_accept(decoder, &delivery);
        while (decoder_next_batch(decoder)) {
            for (size_t i = 0; i < decoder->batch.count; i++)
                check(script, &(foldt_event){&decoder->batch.public, &decoder->batch.steps[i]});
        }
    }
}

static void check_stack(struct script *script, const foldt_event *event)
{
    (void)script;
    uint32_t depth = foldt_depth(event);
    const foldt_frame *frame = foldt_stack(event);
    for (; frame->depth; frame = frame->caller, depth--) {
        if (frame->depth != depth || frame->call <= frame->caller->call)
            fail_msg("a wrong frame at depth %u of event %d", depth, (int)foldt_chrono(event));
    }
    assert_int_equal(depth, 0);
    assert_ptr_equal(frame->proc, foldt_root());
}

static void check_event(struct script *script, const foldt_event *event)
{
    assert_in_range(foldt_chrono(event), 1, script->events->len);
    const struct expected *expected =
        &g_array_index(script->events, struct expected, foldt_chrono(event) - 1);
    assert_int_equal(foldt_port(event), expected->port);
    assert_int_equal(foldt_call(event), expected->call);
    assert_int_equal(foldt_depth(event), expected->depth);
    assert_ptr_equal(foldt_proc(event), expected->proc);
    assert_ptr_equal(foldt_caller(event), expected->caller);
    check_stack(script, event);
}

static void derives_every_attribute(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < 60; seed++) {
        struct script *script = script_new(seed, 10000);
        decode_all(script, check_event);
        assert_int_equal(script->pipeline.decoder.events, script->events->len);
        assert_int_equal(script->pipeline.decoder.lost, 0);
        script_free(script);
    }
}

static void passes_over_void_slots(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < 20; seed++) {
        struct script *script = script_new(seed, 5000);
        for (int i = 0; i < 200; i++) {
            uint64_t slot = (uint64_t)g_rand_int(script->random) << 32;
            g_array_insert_val(script->records, below_limit(script->random, script->records->len),
                               slot);
        }
        decode_all(script, check_event);
        assert_int_equal(script->pipeline.decoder.events, script->events->len);
        script_free(script);
    }
}

static void keeps_stacks_whole_on_garbage(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < 60; seed++) {
        struct script *script = script_new(seed, 5000);
        for (int i = 0; i < 1000; i++) {
            uint64_t *record = &g_array_index(script->records, uint64_t,
                                              below_limit(script->random, script->records->len));
            *record ^= UINT64_C(1) << below_limit(script->random, i % 2 ? 64 : 8);
        }
        decode_all(script, check_stack);
        assert_true(script->pipeline.decoder.lost > 0);
        script_free(script);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(derives_every_attribute),
        cmocka_unit_test(passes_over_void_slots),
        cmocka_unit_test(keeps_stacks_whole_on_garbage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
