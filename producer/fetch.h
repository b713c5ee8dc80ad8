/* Stores and runs the lists of <ringbuf/fetch.h>. */
#pragma once

#include "reading.h"

#pragma GCC visibility push(hidden)

/* Stores the list that came with this plan, and returns the plan that names it. */
uint64_t foldt_store_fetches(uint64_t plan, const uint64_t *list);

/* Sends the values of a call whose plan has PLAN_FETCH. Returns the words and strings to send too.
 */
uint64_t foldt_fetch_at_call(const struct hooked *call, uint64_t plan);

/* Sends the values of every call that ends here. */
void foldt_fetch_at_exit(const struct hooked *call);

/* Frees the lists and the kept words of a session that has ended. */
void foldt_drop_fetches(void);

#pragma GCC visibility pop
