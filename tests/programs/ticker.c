/* ticker COUNT [MICROSECONDS]: calls tick() so often, or for ever if COUNT is 0, with that pause.
 */
#include <stdio.h>

#include "witness.h"

TRACED static void tick(long pause)
{
    if (pause)
        usleep((useconds_t)pause);
    __asm__ volatile("");
}

int main(int argc, char **argv)
{
    long count = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    long pause = argc > 2 ? strtol(argv[2], NULL, 10) : 0;
    printf("%d\n", (int)getpid());
    fflush(stdout);
    for (long i = 0; i < count || count == 0; i++)
        tick(pause);
    puts("done");
    return 0;
}
