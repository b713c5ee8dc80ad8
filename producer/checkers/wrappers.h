/* What the optional wrappers of the C library share. Each reports with probes, as a program could.
 */
#ifndef PRODUCER_WRAPPERS_H
#define PRODUCER_WRAPPERS_H

#include <foldt/probe.h>

#include "runtime.h"

/* Before the module has started, a probe has no values, and so would say nothing. */
static inline bool is_reporting(void)
{
    return atomic_load_explicit(&foldt_module.started, memory_order_relaxed) &&
           !atomic_load_explicit(&foldt_dormant, memory_order_relaxed);
}

#endif
