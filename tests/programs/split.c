/* Spends 70, 20 and 10 percent of its time in three functions, one of which recurses, and prints
 * the nanoseconds that it has measured in each. */
#include <stdio.h>
#include <time.h>

#include "witness.h"

static long spent[3];

UNTRACED static long now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

UNTRACED static void spin(int account, long microseconds)
{
    long start = now(), end = start;
    while (end - start < 1000 * microseconds)
        end = now();
    spent[account] += end - start;
}

TRACED static void seventy(int depth)
{
    spin(0, 100);
    if (depth > 1)
        seventy(depth - 1);
    __asm__ volatile("");
}

TRACED static void twenty(void)
{
    spin(1, 200);
}

TRACED static void ten(void)
{
    spin(2, 100);
}

int main(void)
{
    for (int round = 0; round < 2000; round++) {
        seventy(7);
        twenty();
        ten();
    }
    printf("%ld %ld %ld\n", spent[0], spent[1], spent[2]);
    return 0;
}
