/* soak CALLS: calls four functions in a known order. */
#include <stdlib.h>

#include "sequence.h"

#define FUNCTION(name)                               \
    __attribute__((noinline)) static void name(void) \
    {                                                \
        __asm__ volatile("");                        \
    }
FUNCTION(f0)
FUNCTION(f1)
FUNCTION(f2)
FUNCTION(f3)

__attribute__((no_instrument_function)) int main(int argc, char **argv)
{
    static void (*const functions[])(void) = {f0, f1, f2, f3};
    uint64_t calls = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    for (uint64_t call = 1; call <= calls; call++)
        functions[function_of(call)]();
    return 0;
}
