/* Reads outcomes back from foldt's JSON. */
#pragma once

#include "base/error.h"
#include "results/outcome.h"

/* The one outcome of a file, however an editor or a shell has saved it. It has its results, its end
 * and its figures. */
foldt_outcome *outcome_parse(const char *path, foldt_error **error);
