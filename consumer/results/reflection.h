/* Shows an accumulator as a result, from its type in the monitor's DWARF. */
#ifndef RESULTS_REFLECTION_H
#define RESULTS_REFLECTION_H

#include "base/error.h"
#include "results/result.h"

/* Returns the accumulator's parts that can be shown, and gives notice of the others. */
GPtrArray *reflection_read(const char *path, const char *name, foldt_error **error);

/* The FOLDT_USES_ bits of the shapes that it has. */
uint32_t reflection_uses(const GPtrArray *parts);

/* Runs under monitors_guard(). */
void reflection_show(const GPtrArray *parts, const void *accumulator, foldt_result *result);

#endif
