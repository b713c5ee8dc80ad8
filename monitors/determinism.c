#include <foldt/monitor.h>

static const struct {
    const char *name;
    uint32_t most_exits;
    bool may_fail;
} declarations[] = {
    [FOLDT_DET] = {"det", 1, false},
    [FOLDT_SEMIDET] = {"semidet", 1, true},
    [FOLDT_MULTI] = {"multi", UINT32_MAX, false},
    [FOLDT_NONDET] = {"nondet", UINT32_MAX, true},
    [FOLDT_FAILURE] = {"failure", 0, true},
    [FOLDT_ERRONEOUS] = {"erroneous", 0, false},
};

typedef struct {
    bool is_strict;
    uint64_t checked;
} accumulator;

static void initialize(accumulator *acc)
{
    acc->is_strict = foldt_option_int("strict") != 0;
}

static const char *breach(const foldt_event *event, const accumulator *acc)
{
    uint32_t exits = foldt_earlier_exits(event), most = declarations[foldt_det(event)].most_exits;
    if (foldt_port(event) == FOLDT_FAIL)
        return exits == 0 && !declarations[foldt_det(event)].may_fail ? "failed" : NULL;
    if (exits >= most)
        return exits ? "succeeded twice" : "succeeded";
    return acc->is_strict && most == 1 && foldt_leaves_choice(event) ? "left a choice point" : NULL;
}

static bool collect(const foldt_event *event, accumulator *acc)
{
    const char *what = breach(event, acc);
    if (what)
        return foldt_fail("%s is %s, but has %s", foldt_label(foldt_proc(event)),
                          declarations[foldt_det(event)].name, what);
    acc->checked += foldt_det(event) != FOLDT_NONDET;
    return true;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_int(result, "checked", (int64_t)acc->checked);
}

FOLDT_MONITOR(determinism, accumulator, collect, .initialize = initialize,
              .post_process = post_process, .sums = FOLDT_LIST("checked"),
              .ports = FOLDT_PORTS(FOLDT_EXIT, FOLDT_FAIL),
              .options = FOLDT_OPTIONS({"strict", "0",
                                        "1: det and semidet must leave no choice point"}),
              .help = "fails when a call succeeds or fails against its declaration");
