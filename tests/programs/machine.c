/* A state machine whose states only ever jump to one another. It prints how often it has gone from
 * each to each. */
#include <stdio.h>
#include <stdlib.h>

#if defined(__clang__) && !defined(BY_OPTIMIZER)
#define JUMP __attribute__((musttail)) return
#else
#define JUMP return
#endif

typedef long state(int from, long steps, unsigned seed);
static state red, green, blue;
static state *const volatile states[] = {red, green, blue};
static long moves[4][3];

#define STATE(name, number)                                                          \
    __attribute__((noinline)) static long name(int from, long steps, unsigned seed)  \
    {                                                                                \
        moves[from][number]++;                                                       \
        if (steps == 0)                                                              \
            return seed;                                                             \
        JUMP states[(seed >> 16) % 3](number, steps - 1, seed * 1103515245 + 12345); \
    }
STATE(red, 0)
STATE(green, 1)
STATE(blue, 2)

int main(int argc, char **argv)
{
    static const char *const names[] = {"red", "green", "blue", "main"};
    for (int i = 1; i < argc; i++)
        states[0](3, strtol(argv[i], NULL, 10), (unsigned)i);
    for (int i = 0; i < 12; i++) {
        if (moves[i / 3][i % 3])
            printf("%s %s %ld\n", names[i / 3], names[i % 3], moves[i / 3][i % 3]);
    }
}
