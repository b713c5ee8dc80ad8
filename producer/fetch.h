/* Runs the lists of <ringbuf/fetch.h>. */
#pragma once

#include "reading.h"

#pragma GCC visibility push(hidden)

/* Sends the values of a call whose plan has PLAN_FETCH. Returns the words and strings to send too.
 */
uint64_t foldt_fetch_at_call(const struct hooked *call, uint64_t plan);

/* Sends the values of the call that ends here, or of every call of its chain. */
void foldt_fetch_at_exit(const struct hooked *call, bool ends_chain);

#pragma GCC visibility pop
