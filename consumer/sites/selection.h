/* Which sites are of use, and so are to be switched on. */
#pragma once

#include "sites/sites.h"

/* Whether some hooks may be unwanted. */
bool sites_select(const struct sites *sites);

/* Whether the hooks of the function that starts at that site are to be on. */
bool sites_is_wanted(struct sites *sites, uint32_t start);

/* Whether all records are calls or exits of traced functions, once unwanted sites are off. */
bool sites_are_only_functions(const struct sites *sites);

/* The site for a frame that resumes at `next`, or zero if its call has had no event. `returns`
 * means that `next` is a return address, and not where a signal interrupted it. */
uint32_t sites_of_frame(struct sites *sites, uint32_t next, bool returns);
