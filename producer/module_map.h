/* What all instrumented modules share: where each lies, for calls between them, and which areas are
 * retired. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* `shared` is another module's map, or NULL. */
void foldt_module_map_enter(struct module_map *shared);
void foldt_module_map_update(void);
void foldt_module_map_leave(void);

/* The same for a file that has no producer of its own. The first returns its entry. */
uint32_t foldt_module_map_add(uintptr_t address, uintptr_t span, uint64_t site_offset);
void foldt_module_map_remove(uint32_t entry);

/* Whether this module is the first of the process to claim that area, and so may retire it. */
bool foldt_claim_retirement(const struct area *area);

/* The best address for the next area. */
uintptr_t foldt_next_area_address(void);

/* Returns the start of the run of retired areas that this one extends, or else `start`. */
uintptr_t foldt_add_retired_range(uintptr_t start, uintptr_t end);

/* An address so far below a recent mapping that the kernel will not use it soon. */
uintptr_t foldt_far_beneath(uintptr_t mapping);

/* Zero if the address is in no instrumented module. */
uint32_t foldt_site_anywhere(uintptr_t address);

#pragma GCC visibility pop
