/* Reports the progress of long work to the host. */
#pragma once

#include <stdint.h>

/* May be called at any rate. `total` is zero if it is unknown. */
void progress_report(uint64_t done, uint64_t total);

/* The work is over, or something else is about to be shown. */
void progress_withdraw(void);
