/* Refuses the nth event of its fold, taking its time over each. */
#include <foldt/monitor.h>

typedef struct {
    int64_t at, spins, seen;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->at = foldt_option_int("at");
    acc->spins = foldt_option_int("spins");
}

static bool collect(const foldt_event *event, accumulator *acc)
{
    for (volatile int64_t spin = 0; spin < acc->spins; spin++)
        continue;
    return ++acc->seen != acc->at || foldt_fail("enough at depth %u", foldt_depth(event));
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_int(result, "seen", acc->seen);
}

FOLDT_MONITOR(refuse, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .options = FOLDT_OPTIONS({"at", "0", "the event to refuse"},
                                       {"spins", "0", "idle loops for each event"}));
