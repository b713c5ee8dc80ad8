/* Wakes the module for a consumer, and makes it dormant afterwards. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* Lets the hooks write to the area of foldt_module.writer, with sites from `base`. */
void foldt_begin_session(uint32_t base);
void foldt_go_dormant(void);

/* Accepts an invitation, resumes in a forked child, or goes dormant if nobody listens or the area
 * is `failed`. Returns whether the module is then monitored. */
bool foldt_update_session(const struct area *failed);

/* Frees the pages of the plans. Other threads may still be running, so the table stays. */
void foldt_drop_plans(void);

#pragma GCC visibility pop
