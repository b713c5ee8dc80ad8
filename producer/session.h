/* Keeps the module in step with whoever listens. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* Lets the hooks write to the area of foldt_module.writer, with sites from `base`. */
void foldt_begin_session(uint32_t base);
void foldt_go_dormant(void);

/* Answers the door, goes dormant if nobody listens or if the area is the one that has `failed`, or
 * goes on in a child. Returns whether the module is then being monitored. */
bool foldt_update_session(const struct area *failed);

/* Frees the pages of the plans. Other threads may still be running, so the table stays. */
void foldt_drop_plans(void);

#pragma GCC visibility pop
