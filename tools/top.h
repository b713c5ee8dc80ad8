/* --live: shows the results so far on the terminal, every second. */
#pragma once

#include "settings.h"

/* Whether it can be shown. Complains if not. */
bool top_check(const settings *given);

/* It answers keys, unless the program may be reading them. */
void top_start(foldt_execution *execution, bool is_attached);

/* Clears the screen for the final results. Does nothing unless it is being shown. */
void top_stop(void);
