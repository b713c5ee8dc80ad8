/* Switches this module's sites on and off: see <ringbuf/switches.h>. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

void foldt_switch_all(bool on);

/* Switches off the sites that the consumer does not want. `ask` is foldt_ask(). */
void foldt_switch_as_asked(struct ring *ring, uint64_t (*ask)(enum ring_request, uint64_t));

void foldt_forbid_switching(void);

/* Makes every thread of the process see the code as it now is. */
void foldt_serialize_code(void);

#pragma GCC visibility pop
