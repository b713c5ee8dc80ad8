/* Reads the stamps of <ringbuf/attributes.h>. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

void foldt_find_clock(void);

/* The present value of the attribute with that bit. */
uint64_t foldt_read_stamp(uint32_t bit);

#pragma GCC visibility pop
