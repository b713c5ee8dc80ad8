/* What the process's instrumented modules share. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* `shared` is another module's, or NULL. */
void foldt_module_map_enter(struct module_map *shared);
void foldt_module_map_update(void);
void foldt_module_map_leave(void);

/* Whether this module is the first of the process to claim that area, and so may retire it. */
bool foldt_claim_retirement(const struct area *area);

/* Where the next area had best go. Burying one that went there returns the start of all those
 * that are blank up to its end; burying another returns its own. */
uintptr_t foldt_next_area_address(void);
uintptr_t foldt_add_retired_range(uintptr_t start, uintptr_t end);

/* An address that the kernel will not come to for long, if it has just made that mapping. */
uintptr_t foldt_far_beneath(uintptr_t mapping);

/* Zero if the address is in no instrumented module. */
uint32_t foldt_site_anywhere(uintptr_t address);

#pragma GCC visibility pop
