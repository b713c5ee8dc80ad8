/* Boxes that do not nest with C's calls, and a loop that commits argv[1] times. */
#include <foldt/probe.h>

#include "witness.h"

FOLDT_PROCEDURE(goal, 0, FOLDT_NONDET);

TRACED static void enter(void)
{
    FOLDT_PROBE_CALL(goal);
}

TRACED static void work(void)
{
    __asm__ volatile("");
}

TRACED static void leave(int key)
{
    FOLDT_PROBE_YIELD(goal, key);
}

int main(int argc, char **argv)
{
    enter();
    work();
    leave(1);
    for (long commits = argc > 1 ? strtol(argv[1], NULL, 10) : 1; commits > 0; commits--) {
        FOLDT_PROBE_CALL(goal);
        FOLDT_PROBE_YIELD(goal, 2);
    }
    FOLDT_PROBE_REDO(goal, 1);
    FOLDT_PROBE_FAIL(goal);
    return 0;
}
