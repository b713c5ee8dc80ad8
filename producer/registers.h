/* Keeps the vector registers across the rare calls that a hook makes into the C library. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* Learns what foldt_call_preserving_vectors() has to save. */
void foldt_measure_registers(void);

/* Calls a function that may use the C library, and with it the vector registers. */
void foldt_call_preserving_vectors(void (*function)(void));

#pragma GCC visibility pop
