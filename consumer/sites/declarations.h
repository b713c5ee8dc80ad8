/* The sites that an interpreter declares as it runs. */
#pragma once

#include <ringbuf/declaration.h>

#include "sites/sites.h"

/* Returns the reply, or zero if the untrusted declaration is invalid or there is no room. */
uint32_t sites_declare(struct sites *sites, const struct declaration *shared);

/* Slots named A1, A2 and so on, for a predicate whose arguments have no names. */
GArray *sites_argument_slots(struct sites *sites, int arity);
