/* Decides what each site sends besides its event. */
#pragma once

#include "sites/sites.h"

/* What a hook at that site is to send with a record of that kind: see <ringbuf/plan.h>. */
uint64_t sites_plan(struct sites *sites, uint32_t number, unsigned kind);

/* Of a hook's function, as signature_read() gives it; NULL unless arguments are wanted. */
const GArray *sites_signature(struct sites *sites, struct site *site);
