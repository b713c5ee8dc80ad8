/* The tuple law: whichever monitors fail, and wherever, every result is that of the events before.
 */
#include <inttypes.h>

#include "results/outcome.h"
#include "script.h"
#include "unit.h"

#define EVENTS 5000
#define FICKLE_LIMIT 4

/* Often at the edge of a batch or a chunk, and often where another monitor fails too. */
static uint64_t refusal_point(GRand *random, uint64_t previous)
{
    switch (below_limit(random, 4)) {
    case 0:
        return 1 + below_limit(random, EVENTS + 500);
    case 1:
        return MAX(previous + below_limit(random, 3), 2) - 1;
    default:
        return MAX(BATCH_EVENTS * below_limit(random, 9) + below_limit(random, 4), 2) - 1;
    }
}

static void add_monitor(foldt_query *query, const char *spec)
{
    foldt_error *error = NULL;
    if (!foldt_query_add_monitor(query, spec, &error))
        fail_msg("%s", foldt_error_message(error));
}

struct trial {
    struct script *script;
    foldt_query *query;
    uint64_t points[FICKLE_LIMIT], limit;
    size_t count;
};

/* The first monitor, after the event `done`, to refuse one; `count` if none does. */
static size_t first_to_fail(const struct trial *trial, uint64_t done, uint64_t last)
{
    size_t first = trial->count;
    for (size_t i = 0; i < trial->count; i++) {
        if (trial->points[i] > done && trial->points[i] <= last &&
            (first == trial->count || trial->points[i] < trial->points[first]))
            first = i;
    }
    return first;
}

static void check_results(const struct trial *trial, const foldt_outcome *outcome, uint64_t done,
                          uint64_t last)
{
    uint64_t sum = 0, calls = 0;
    for (uint64_t chrono = done + 1; chrono <= last; chrono++) {
        sum += chrono;
        calls +=
            g_array_index(trial->script->events, struct expected, chrono - 1).port == FOLDT_CALL;
    }
    assert_int_equal(outcome->events, last - done);
    assert_int_equal(result_field(outcome->results->pdata[0], 0)->value.natural, calls);
    for (size_t i = 0; i < trial->count; i++) {
        const foldt_table *sums = result_field(outcome->results->pdata[1 + i], 0)->table;
        for (size_t column = 0; column < sums->width; column++)
            assert_int_equal(table_row(sums, 0)[column].natural, sum);
    }
}

/* Folds once from the event after `done`, and returns the last event that it accepted or refused.
 */
static uint64_t check_fold(const struct trial *trial, uint64_t done)
{
    uint64_t last =
        MIN(trial->script->events->len, trial->limit ? done + trial->limit : UINT64_MAX);
    size_t refuser = first_to_fail(trial, done, last);
    bool fails = refuser < trial->count;
    g_autoptr(foldt_outcome) outcome =
        pipeline_fold(&trial->script->pipeline, trial->query, NULL, NULL);
    check_results(trial, outcome, done, fails ? trial->points[refuser] - 1 : last);
    assert_int_equal(outcome->end == FOLDT_END_FAILED, fails);
    if (!fails)
        return last;

    uint64_t chrono = trial->points[refuser];
    const struct expected *refused =
        &g_array_index(trial->script->events, struct expected, chrono - 1);
    g_autofree char *message = g_strdup_printf("not %" PRIu64, chrono);
    assert_string_equal(outcome->failure.monitor, query_monitor(trial->query, 1 + refuser)->name);
    assert_string_equal(outcome->failure.message, message);
    assert_int_equal(outcome->failure.chrono, chrono);
    assert_int_equal(outcome->failure.port, refused->port);
    assert_int_equal(outcome->failure.stack.labels->len, refused->depth);
    return chrono;
}

static void results_stop_at_the_first_refusal(void **state)
{
    (void)state;
    g_autofree char *count_call =
        g_canonicalize_filename("../../monitors/count_call.so", g_getenv("FICKLE"));
    for (uint32_t seed = 0; seed < 300; seed++) {
        struct trial trial = {.script = script_new(seed, EVENTS), .query = foldt_query_new()};
        GRand *random = trial.script->random;
        add_monitor(trial.query, count_call);
        for (size_t count = 1 + below_limit(random, FICKLE_LIMIT); trial.count < count;
             trial.count++) {
            uint64_t point = refusal_point(random, trial.count ? trial.points[trial.count - 1] : 0);
            g_autofree char *spec = g_strdup_printf("%s:at=%" PRIu64, g_getenv("FICKLE"), point);
            add_monitor(trial.query, spec);
            trial.points[trial.count] = point;
        }
        trial.limit = seed % 3 ? 0 : refusal_point(random, 100);
        foldt_query_limit(trial.query, trial.limit, 0);
        for (uint64_t done = 0; done < trial.script->events->len;)
            done = check_fold(&trial, done);
        foldt_query_free(trial.query);
        script_free(trial.script);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(results_stop_at_the_first_refusal)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
