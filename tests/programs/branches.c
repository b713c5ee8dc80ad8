/* The lines marked "never" do not run. */
#include "witness.h"

static volatile int sink;

TRACED static void unused(void) /* never */
{
    sink = 1; /* never */
} /* never */

TRACED static void step(int i)
{
    if (sink > 100)
        unused(); /* never */
    else if (i % 2)
        sink = 2;
    else
        sink = 3;
}

int main(void)
{
    for (int i = 0; i < 10; i++)
        step(i);
    while (sink == 9)
        step(0); /* never */
    return 0;
}
