#include <foldt/monitor.h>

typedef struct {
    uint64_t call, bytes;
} level;

typedef struct {
    foldt_threads levels; /* by depth, the bytes in use when the last call there started */
    foldt_stacks stacks;
    foldt_array bytes_by_stack;
    uint64_t most;
    uint32_t deepest;
} accumulator;

static uint64_t bytes_under(const foldt_event *event, foldt_array *levels)
{
    uint64_t bytes = 0;
    const foldt_frame *frame = foldt_stack(event);
    for (; frame->depth && foldt_array_at(levels, frame->depth, level)->call != frame->call;
         frame = frame->caller)
        bytes += foldt_frame_bytes(event, frame);
    bytes += foldt_array_at(levels, frame->depth, level)->bytes;
    uint64_t left = bytes;
    for (const foldt_frame *fresh = foldt_stack(event); fresh != frame; fresh = fresh->caller) {
        *foldt_array_at(levels, fresh->depth, level) = (level){fresh->call, left};
        left -= foldt_frame_bytes(event, fresh);
    }
    return bytes;
}

static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t bytes = bytes_under(event, foldt_per_thread(&acc->levels, event, foldt_array));
    if (bytes <= acc->most && acc->deepest)
        return;
    acc->most = bytes;
    uint32_t stack = acc->deepest = foldt_stack_number(&acc->stacks, event);
    for (const foldt_frame *frame = foldt_stack(event);
         stack && *foldt_array_at(&acc->bytes_by_stack, stack, uint64_t) != bytes;
         frame = frame->caller) {
        *foldt_array_at(&acc->bytes_by_stack, stack, uint64_t) = bytes;
        bytes -= foldt_frame_bytes(event, frame);
        stack = foldt_stack_caller(&acc->stacks, stack);
    }
}

typedef struct {
    uint64_t frames, bytes;
} share;

/* Each procedure is one row, however it recurses. The innermost call's own frame is not known. */
static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "bytes", FOLDT_VALUE(acc->most));
    foldt_table *path = foldt_result_table(result, "path", "name", "frames", "bytes");
    uint64_t above = acc->most;
    foldt_map shares = {0};
    for (uint32_t stack = acc->deepest; stack; stack = foldt_stack_caller(&acc->stacks, stack)) {
        share *own = foldt_map_at(&shares, foldt_stack_proc(&acc->stacks, stack), share);
        uint64_t start = *foldt_array_at(&acc->bytes_by_stack, stack, uint64_t);
        *own = (share){own->frames + 1, own->bytes + above - start};
        above = start;
    }
    FOLDT_EACH (entry, &shares)
        foldt_row(path, entry.proc, ((share *)entry.value)->frames, ((share *)entry.value)->bytes);
    foldt_table_shares(path);
}

FOLDT_MONITOR(stack_usage, accumulator, collect, .post_process = post_process,
              .ports = FOLDT_PORTS(FOLDT_CALL),
              .help = "the most bytes of stack in use at any call, and the path to it");
