/* Checks every event of soak.c, and notes foldt's memory at each power of ten from 10^8. */
#include <foldt/monitor.h>
#include <sys/resource.h>

#include "sequence.h"

typedef struct {
    uint64_t events, wrong, next_look;
    long kibibytes[16];
    unsigned looks;
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t chrono = ++acc->events, call = (chrono + 1) / 2;
    acc->wrong += foldt_chrono(event) != chrono || foldt_call(event) != call ||
                  foldt_depth(event) != 1 ||
                  foldt_port(event) != (chrono % 2 ? FOLDT_CALL : FOLDT_EXIT) ||
                  (unsigned)(foldt_proc_name(event)[1] - '0') != function_of(call);
    if (chrono == acc->next_look && acc->looks < 16) {
        struct rusage usage;
        getrusage(RUSAGE_SELF, &usage);
        acc->kibibytes[acc->looks++] = usage.ru_maxrss;
        acc->next_look *= 10;
    }
}

static void initialize(accumulator *acc)
{
    acc->next_look = 100000000;
}

static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_result_value(result, "wrong", FOLDT_VALUE(acc->wrong));
    foldt_table *table = foldt_result_table(result, "memory", "kibibytes");
    for (unsigned i = 0; i < acc->looks; i++)
        foldt_row(table, acc->kibibytes[i]);
}

FOLDT_MONITOR(in_sequence, accumulator, collect, .initialize = initialize,
              .post_process = post_process);
