/* The containers agree with GLib's, or with plain arrays, under random use. */
#include "fold/monitor.h"
#include "unit.h"

static void exercise_map(GRand *random)
{
    foldt_map map = {0};
    g_autoptr(GHashTable) model = g_hash_table_new(NULL, NULL);
    for (size_t step = 1; step <= 200000; step++) {
        uint64_t key = (uint64_t)below_limit(random, 1 + step / 50) << (step % 2 ? 0 : 40);
        const size_t *value = foldt_map_find(&map, key);
        assert_ptr_equal(value ? *value : 0, g_hash_table_lookup(model, (void *)key));
        if (below_limit(random, 3)) {
            *foldt_map_at(&map, key, size_t) = step;
            g_hash_table_insert(model, (void *)key, (void *)step);
        } else {
            assert_int_equal(foldt_map_remove(&map, key), g_hash_table_remove(model, (void *)key));
        }
    }
    assert_int_equal(foldt_map_size(&map), g_hash_table_size(model));
    FOLDT_EACH (entry, &map)
        assert_true(g_hash_table_remove(model, (void *)entry.key));
    assert_int_equal(g_hash_table_size(model), 0);
}

static void exercise_arcs(GRand *random)
{
    enum { COUNT = 150 };
    static uint64_t model[COUNT][COUNT];
    foldt_arc_counts arcs = {0};
    for (int step = 0; step < 300000; step++) {
        foldt_procedure from = {.id = below_limit(random, 1 + below_limit(random, COUNT))};
        foldt_procedure to = {.id = below_limit(random, 1 + below_limit(random, COUNT))};
        foldt_count_arc(&arcs, &from, &to);
        model[from.id][to.id]++;
    }
    uint64_t total = 0;
    for (size_t i = 0; i <= arcs.mask; i++) {
        uint64_t ids = arcs.slots[i].key - 1;
        if (arcs.slots[i].key)
            assert_int_equal(arcs.slots[i].count, model[ids >> 32][(uint32_t)ids]);
        total += arcs.slots[i].count;
    }
    assert_int_equal(total, 300000);
}

static void exercise_texts(void)
{
    char text[] = "same";
    const char *copy = foldt_intern(text);
    text[0] = 'n';
    assert_ptr_not_equal(foldt_intern(text), copy);
    assert_ptr_equal(foldt_intern("same"), copy);
    assert_string_equal(copy, "same");
}

static void exercise(void *monitor)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    monitor_begin(monitor);
    exercise_map(random);
    exercise_arcs(random);
    exercise_texts();
}

static void ask_too_much(void *monitor)
{
    monitor_begin(monitor);
    foldt_array_item(&(foldt_array){0}, 1000, SIZE_MAX / 2);
}

static void agree_with_their_models(void **state)
{
    assert_true(monitors_guard(exercise, *state, NULL, NULL));
}

static void a_shortage_is_an_error(void **state)
{
    g_autoptr(foldt_error) error = NULL;
    assert_false(monitors_guard(ask_too_much, *state, NULL, &error));
    assert_non_null(strstr(foldt_error_message(error), "out of memory"));
}

static int open_monitor(void **state)
{
    *state = monitor_open(g_getenv("FICKLE"), 0, NULL);
    monitor_reset(*state);
    return 0;
}

static int close_monitor(void **state)
{
    monitor_close(*state);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(agree_with_their_models, open_monitor, close_monitor),
        cmocka_unit_test_setup_teardown(a_shortage_is_an_error, open_monitor, close_monitor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
