/* Goes wrong in the way that an option says, at its thousandth event or in another part. */
#include <foldt/monitor.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    uint64_t events;
} accumulator;

static int *volatile nowhere;
static volatile bool for_ever = true;

static int recurse(const volatile char *above)
{
    volatile char room[256] = {*above};
    return for_ever ? recurse(room) + room[1] : 0;
}

static void go_wrong(const char *part)
{
    const char *how = strcmp(foldt_option("in"), part) == 0 ? foldt_option("how") : "";
    if (strcmp(how, "segv") == 0)
        *nowhere = 1; /* NOLINT(clang-analyzer-core.NullDereference) */
    if (strcmp(how, "abort") == 0)
        abort();
    if (strcmp(how, "recurse") == 0)
        recurse("");
    while (strcmp(how, "grow") == 0)
        foldt_alloc(1000);
    while (strcmp(how, "loop") == 0 && for_ever)
        continue;
}

static void initialize(accumulator *acc)
{
    (void)acc;
    go_wrong("initialize");
}

static void collect(const foldt_event *event, accumulator *acc)
{
    (void)event;
    if (++acc->events == 1000)
        go_wrong("collect");
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "events", FOLDT_VALUE(acc->events));
    /* As a monitor is free to. */
    acc->events = 0;
    go_wrong("post_process");
}

FOLDT_MONITOR(faulty, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .options = FOLDT_OPTIONS({"how", "", "segv, abort, recurse, grow or loop"},
                                       {"in", "collect", "the part"}));
