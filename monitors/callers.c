#include "spans.h"

static void initialize(foldt_stacks *calls)
{
    (void)calls;
    choose_procedures(foldt_option("of"));
    foldt_option_int("depth");
}

static void count(const foldt_event *event, foldt_stacks *calls, uint64_t times)
{
    foldt_count_stack(calls, event, times);
}

static void post_process(foldt_stacks *calls, foldt_result *result)
{
    foldt_stacks upside_down = {0};
    int64_t levels = foldt_option_int("depth");
    for (uint32_t stack = 1; stack < foldt_stack_limit(calls); stack++) {
        uint32_t turned = 0, rest = foldt_stack_count(calls, stack) ? stack : 0;
        for (int64_t level = 0; rest && level <= levels; level++) {
            turned = foldt_stack_with(&upside_down, turned, foldt_stack_proc(calls, rest));
            rest = foldt_stack_caller(calls, rest);
        }
        if (turned)
            foldt_stack_add(&upside_down, turned, foldt_stack_count(calls, stack));
    }
    foldt_result_tree(result, "callers", &upside_down, "calls");
}

FOLDT_COUNTER(callers, foldt_stacks, count, .initialize = initialize, .post_process = post_process,
              .sums = FOLDT_LIST("calls"), .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "who calls a procedure, and who calls those: its stacks, upside down",
              .options = FOLDT_OPTIONS({"of", "*", "the procedures, as globs between commas"},
                                       {"depth", "100", "the most levels of callers to show"}));
