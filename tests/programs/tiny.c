/* Ten events: main calls twice, which calls once twice; then main calls once. Exits with argv[1].
 */
#include <stdio.h>
#include <stdlib.h>

#include "witness.h"

TRACED static void once(void)
{
    fputs("once\n", stdout);
}

TRACED static void twice(void)
{
    once();
    once();
}

int main(int argc, char **argv)
{
    twice();
    once();
    return argc > 1 ? (int)strtol(argv[1], NULL, 10) : 0;
}
