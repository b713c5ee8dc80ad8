/* Holds up the fold at its first event, until a file named "open" exists. */
#include <foldt/monitor.h>
#include <unistd.h>

typedef struct {
    bool passed;
} accumulator;

static void collect(const foldt_event *event, accumulator *acc)
{
    (void)event;
    while (!acc->passed && !(acc->passed = access("open", F_OK) == 0))
        usleep(1000);
}

FOLDT_MONITOR(gate, accumulator, collect);
