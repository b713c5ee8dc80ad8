/* Keeps track of the variables that a monitor asks for by name, so that a wrong name is noticed. */
#pragma once

#include "fold/monitor.h"

/* Warns, once, of each name that no event has had. */
void variables_check(struct monitor *monitor, GPtrArray *warnings);

/* Adds what another copy of the monitor has asked for. */
void variables_merge(struct monitor *monitor, const struct monitor *part);
