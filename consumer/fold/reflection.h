/* Shows an accumulator as a result, from its type in the monitor's DWARF. */
#pragma once

#include "base/error.h"
#include "results/result.h"

/* Returns the parts that can be shown. Unless `name` is NULL, a notice lists the others. */
GPtrArray *reflection_read(const char *path, const char *name, foldt_error **error);

/* The FOLDT_USES_ bits of the shapes that it has. */
uint32_t reflection_uses(const GPtrArray *parts);

/* Whether an accumulator of so many bytes has containers of counters, and nothing else. */
bool reflection_only_counts(const GPtrArray *parts, size_t bytes);

/* These run under monitors_guard(). Merging requires reflection_only_counts(). */
void reflection_merge(const GPtrArray *parts, void *sum, const void *other);
void reflection_show(const GPtrArray *parts, const void *accumulator, foldt_result *result);
