/* Adds up a hash of all that each event shows, so that the parts of a trace add up to the whole. */
#include <foldt/monitor.h>

typedef struct {
    bool with_numbers;
    uint64_t sum;
} accumulator;

static uint64_t mix(uint64_t hash, uint64_t number)
{
    hash = (hash ^ number) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 29;
}

static uint64_t mix_text(uint64_t hash, const char *text)
{
    while (*text)
        hash = mix(hash, (unsigned char)*text++);
    return mix(hash, 0);
}

static void initialize(accumulator *acc)
{
    acc->with_numbers = foldt_option_int("numbers");
}

static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t hash = mix(mix(1, foldt_port(event)), foldt_earlier_exits(event));
    hash = mix(mix(hash, (uint64_t)foldt_process(event)), (uint64_t)foldt_thread_id(event));
    hash = mix(mix_text(hash, foldt_file(event)), (uint64_t)foldt_line_number(event));
    hash = mix_text(mix_text(hash, foldt_goal_path(event)), foldt_event_name(event));
    hash = mix_text(hash, foldt_variables_text(event, foldt_args(event), FOLDT_SHOW_BINDINGS));
    hash = mix_text(hash, foldt_arg_types(event));
    hash =
        mix_text(hash, foldt_variables_text(event, foldt_local_vars(event), FOLDT_SHOW_BINDINGS));
    const foldt_block *block = foldt_block_of(event);
    for (uint32_t i = 0; block && i < block->count; i++)
        hash = mix(mix_text(hash, block->lines[i].file), (uint64_t)block->lines[i].line);
    if (acc->with_numbers)
        hash = mix(mix(hash, foldt_chrono(event)), foldt_thread(event));
    const foldt_frame *frame = foldt_stack(event);
    for (int shown = 0; frame->depth && shown < 64; frame = frame->caller, shown++) {
        hash = mix(mix_text(hash, foldt_label(frame->proc)), frame->depth);
        hash = mix(hash, acc->with_numbers ? frame->call : 0);
    }
    acc->sum += hash;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "sum", FOLDT_VALUE(acc->sum));
}

FOLDT_MONITOR(digest, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .options = FOLDT_OPTIONS({"numbers", "1",
                                        "whether events' and calls' numbers count"}));
