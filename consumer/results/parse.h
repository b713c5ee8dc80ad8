/* Reads outcomes back from foldt's JSON. */
#pragma once

#include "base/error.h"
#include "results/outcome.h"

/* Reads a file's single outcome, in any text encoding: its results, end and event counts. */
foldt_outcome *outcome_parse(const char *path, foldt_error **error);
