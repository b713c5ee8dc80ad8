/* A monitor that takes every event and does nothing with it. */
#include <foldt/monitor.h>

typedef struct {
} nothing;

static void collect(const foldt_event *event, nothing *acc)
{
    (void)acc;
    /* Or the compiler would drop the loop. */
    __asm__ volatile("" : : "r"(foldt_stack(event)));
}

FOLDT_MONITOR(empty, nothing, collect);
