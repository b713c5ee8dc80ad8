/* Decides what each site sends besides its event. */
#pragma once

#include <ringbuf/fetch.h>

#include "sites/sites.h"

/* What a hook at that site is to send with a record of that kind: see <ringbuf/plan.h>. With
 * PLAN_FETCH, it fills in the list. */
uint64_t sites_plan(struct sites *sites, uint32_t number, unsigned kind,
                    uint64_t list[FETCH_STEPS]);

/* Of a hook's function; NULL unless some of its values are wanted. */
const GArray *sites_signature(struct sites *sites, struct site *site);

/* For a module that has just been read: notes which of the named values its procedures may have,
 * and fails if a function lacks one that it must have. */
bool sites_check_values(struct sites *sites, struct module *module, foldt_error **error);
