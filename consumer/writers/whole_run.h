/* The sum of a run's slices, for the report. */
#pragma once

#include "results/outcome.h"

/* Returns a new outcome, of the results that add up. One that does not has no fields and no stream.
 * `sum` is NULL for the first slice. */
foldt_outcome *whole_run_add(const foldt_outcome *sum, const foldt_outcome *slice);
