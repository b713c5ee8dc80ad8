/* A monitor that refuses one event, after marking every kind of state with it. Each kind holds the
 * sum of the numbers of the events accepted. */
#include <foldt/monitor.h>
#include <stdlib.h>

typedef struct {
    uint64_t refused, in_field, *in_arena, *in_heap, static_before;
    foldt_map in_map;
} accumulator;

static uint64_t in_static, *heap;

__attribute__((destructor)) static void unload(void)
{
    free(heap);
}

static void initialize(accumulator *acc)
{
    free(heap);
    acc->refused = (uint64_t)foldt_option_int("at");
    acc->in_arena = foldt_alloc(sizeof *acc->in_arena);
    acc->in_heap = heap = calloc(1, sizeof *acc->in_heap);
    acc->static_before = in_static;
}

static bool collect(const foldt_event *event, accumulator *acc)
{
    uint64_t chrono = foldt_chrono(event);
    acc->in_field += chrono;
    *acc->in_arena += chrono;
    *acc->in_heap += chrono;
    in_static += chrono;
    *foldt_map_at(&acc->in_map, chrono % 100, uint64_t) += chrono;
    return chrono != acc->refused || foldt_fail("not %d", (int)chrono);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    uint64_t in_map = 0;
    FOLDT_EACH (entry, &acc->in_map)
        in_map += *(uint64_t *)entry.value;
    foldt_row(foldt_result_table(result, "sums", "field", "arena", "heap", "static", "map"),
              acc->in_field, *acc->in_arena, *acc->in_heap, in_static - acc->static_before, in_map);
}

FOLDT_MONITOR(fickle, accumulator, collect, .initialize = initialize, .post_process = post_process,
              .options = FOLDT_OPTIONS({"at", "0", "the event to refuse"}));
