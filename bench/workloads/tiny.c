/* Calls a tiny function, so that the time of a run is that of tracing it. */
#include <stdio.h>
#include <stdlib.h>

__attribute__((noinline)) static long tiny(long number)
{
    __asm__ volatile("" : "+r"(number));
    return number + 1;
}

int main(int argc, char **argv)
{
    long sum = 0;
    for (long i = argc > 1 ? strtol(argv[1], NULL, 10) : 1; i > 0; i--)
        sum += tiny(i);
    printf("%ld\n", sum);
    return 0;
}
