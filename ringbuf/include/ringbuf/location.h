/* How a probe's value names a place in an instrumented module, which the consumer replaces with
 * text. A location has the module's first site in its high half, and below that an address in the
 * module's file. Zero is nowhere. */
#pragma once

#include <stdint.h>

/* The type of a list of locations within calls, innermost first. It becomes "file:line" of the
 * first that is not in a system header. */
#define LOCATION_OF_CALL "source line"

/* The type of one location of data. It becomes a name such as "bank.accounts[3].lock". */
#define LOCATION_OF_VARIABLE "variable name"

static inline uint64_t location_make(uint32_t first_site, uint32_t address)
{
    return (uint64_t)first_site << 32 | address;
}
