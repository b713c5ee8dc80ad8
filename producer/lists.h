/* Stores the lists of <ringbuf/fetch.h> that the consumer has given. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

#define STORE_STEPS (1 << 22)

/* Stores the list that came with this plan, and returns the plan that has its index. */
uint64_t foldt_store_fetches(uint64_t plan, const uint64_t *list, uintptr_t module);

/* All the steps; NULL before the first list. */
const uint64_t *foldt_lists(void);

/* Frees the lists and the kept words of a session that has ended. */
void foldt_drop_fetches(void);

#pragma GCC visibility pop
