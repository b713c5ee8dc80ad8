/* The changes to a running process's code that its areas list: see <ringbuf/patch.h>. */
#pragma once

#include "live/remote.h"

GArray *jumps_new(void);

/* Adds those of the area. */
void jumps_read(GArray *jumps, const struct remote *remote, uint64_t area);

/* Whether the address is inside one, and not at its start. */
bool jumps_cover(const GArray *jumps, uint64_t address);

enum jumps_action { JUMPS_CHECK, JUMPS_MAKE, JUMPS_TAKE_BACK };

/* Leaves alone those that have other bytes than expected. Returns the address of one, or zero. */
uint64_t jumps_write(const GArray *jumps, const struct remote *remote, enum jumps_action action);
