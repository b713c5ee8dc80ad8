/* What all instrumented modules share: where each lies, for calls between them, and which areas are
 * retired. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* `shared` is another module's map, or NULL. */
void foldt_module_map_enter(struct module_map *shared);
void foldt_module_map_update(void);
void foldt_module_map_leave(void);

/* The same for a file that has no producer of its own. NULL stands for all of them. */
void foldt_module_map_add_patched(const struct patched_file *file);
void foldt_module_map_remove_patched(const struct patched_file *file);

/* The module that a consumer has loaded in order to attach with patches. */
struct late_patcher {
    const struct module *module;
    void (*begin_session)(void);
    /* For a thread's first event, in any module: the argument of REQUEST_STACK, and what is to
     * follow that request. */
    uint64_t (*stack_argument)(void);
    void (*stub_open_calls)(void);
};

void foldt_announce_late_patcher(const struct late_patcher *patcher);

/* NULL if there is none. */
const struct late_patcher *foldt_late_patcher(void);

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
