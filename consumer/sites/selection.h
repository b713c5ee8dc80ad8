/* Which sites are of use, and so are to be switched on. */
#pragma once

#include "sites/sites.h"

/* Whether some hooks may be of no use. */
bool sites_select(const struct sites *sites);

/* Whether the hooks of the function that starts at that site are to be on. */
bool sites_is_wanted(struct sites *sites, uint32_t start);

/* Whether every record that comes is the call or the exit of a traced function, provided that the
 * sites that are not wanted are off. */
bool sites_are_only_functions(const struct sites *sites);

/* The site for a frame that is to go on at `next`, or zero if its call has had no event. `returns`
 * says that it has made a call there, and has not been interrupted. */
uint32_t sites_of_frame(struct sites *sites, uint32_t next, bool returns);
