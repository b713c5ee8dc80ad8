/* The order in which soak.c makes its calls. No shift by a power of two maps it onto itself. */
#include <stdint.h>

static inline unsigned function_of(uint64_t call)
{
    return call % 1000003 % 4;
}
