/* Takeuchi's function, which does nothing but call: the worst case for a tracer. */
#include <stdio.h>
#include <stdlib.h>

__attribute__((noinline)) static long tak(long x, long y, long z)
{
    return x <= y ? z : tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y));
}

int main(int argc, char **argv)
{
    long z = argc > 1 ? strtol(argv[1], NULL, 10) : 6;
    printf("%ld\n", tak(3 * z, 2 * z, z));
    return 0;
}
