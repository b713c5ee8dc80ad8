/* Has a long path of small frames and a short one of large frames, and prints the bytes of the
 * latter. */
#include <stdio.h>

#include "witness.h"

static char *top, *bottom;

TRACED static void tip(void)
{
    bottom = __builtin_frame_address(0);
}

TRACED static void large(int depth)
{
    char room[10000];
    if (depth > 1)
        large(depth - 1);
    else
        tip();
    __asm__ volatile("" : : "r"(room) : "memory");
}

TRACED static void small(int depth)
{
    if (depth > 1)
        small(depth - 1);
    __asm__ volatile("");
}

int main(void)
{
    top = __builtin_frame_address(0);
    small(100);
    large(5);
    printf("%td\n", top - bottom);
    small(200);
    return 0;
}
