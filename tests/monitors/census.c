/* Counts what tests/programs/witness.h counts, and checks that each event fits the ones before. */
#include <foldt/monitor.h>

struct tally {
    const foldt_procedure *caller, *proc;
    uint64_t depth, ports[FOLDT_PORT_LIMIT];
};

typedef struct {
    foldt_map tallies;
    uint64_t last_chrono, last_call, misfits;
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t key = (uint64_t)foldt_depth(event) << 40 | (uint64_t)foldt_caller(event)->id << 20 |
                   foldt_proc(event)->id;
    struct tally *tally = foldt_map_at(&acc->tallies, key, struct tally);
    tally->caller = foldt_caller(event);
    tally->proc = foldt_proc(event);
    tally->depth = foldt_depth(event);
    tally->ports[foldt_port(event)]++;

    acc->misfits += foldt_chrono(event) != ++acc->last_chrono;
    acc->misfits += foldt_port(event) == FOLDT_CALL && foldt_call(event) != ++acc->last_call;
    acc->misfits += foldt_stack(event)->caller->depth + 1 != foldt_depth(event);
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_int(result, "misfits", (int64_t)acc->misfits);
    foldt_table *table = foldt_result_table(result, "tallies", "caller", "name", "depth", "calls",
                                            "exits", "exceptions");
    FOLDT_EACH (entry, &acc->tallies) {
        const struct tally *tally = entry.value;
        foldt_row(table, tally->caller, tally->proc, tally->depth, tally->ports[FOLDT_CALL],
                  tally->ports[FOLDT_EXIT], tally->ports[FOLDT_EXCEPTION]);
    }
}

FOLDT_MONITOR(census, accumulator, collect, .post_process = post_process);
