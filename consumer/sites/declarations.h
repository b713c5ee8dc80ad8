/* The sites that an interpreter declares as it runs. */
#pragma once

#include <ringbuf/declaration.h>

#include "sites/sites.h"

/* Takes a `struct declaration` from shared memory. Returns the reply, or zero if it makes no sense
 * or there is no room. */
uint32_t sites_declare(struct sites *sites, const struct declaration *shared);

/* For a predicate whose arguments have no names. */
GArray *sites_argument_slots(struct sites *sites, int arity);
