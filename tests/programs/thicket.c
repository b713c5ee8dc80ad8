/* thicket ROUNDS LEVELS DEPTH: calls with 4^LEVELS distinct stacks, a recursion so deep, and
 * longjmps out of both, on two threads. */
#include <pthread.h>
#include <setjmp.h>
#include <stdlib.h>

#include "witness.h"

static long rounds, levels, deepest;
static __thread jmp_buf escape;
static __thread unsigned state = 1;

static void branch(long level);

#define TWIG(name)                      \
    TRACED static void name(long level) \
    {                                   \
        branch(level);                  \
        __asm__ volatile("");           \
    }
TWIG(north)
TWIG(east)
TWIG(south)
TWIG(west)

__attribute__((always_inline, no_instrument_function)) static inline void branch(long level)
{
    static void (*const twigs[])(long) = {north, east, south, west};
    state = state * 1103515245 + 12345;
    if (level == 0 && state >> 16 == 0)
        longjmp(escape, 1);
    if (level > 0)
        twigs[state >> 30](level - 1);
}

TRACED static void dive(long depth)
{
    if (depth > 0)
        dive(depth - 1);
    else
        branch(3);
    __asm__ volatile("");
}

TRACED static void *work(void *unused)
{
    for (volatile long round = 0; round < rounds; round++) {
        if (setjmp(escape))
            continue;
        if (round % 1000 == 0)
            dive(deepest);
        branch(levels);
    }
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t other;
    if (argc != 4)
        return 2;
    rounds = strtol(argv[1], NULL, 10);
    levels = strtol(argv[2], NULL, 10);
    deepest = strtol(argv[3], NULL, 10);
    pthread_create(&other, NULL, work, NULL);
    work(NULL);
    pthread_join(other, NULL);
    exit(0);
}
