/* An outcome as the JSON that the report's script reads. Its types are in report/types.d.ts. */
#pragma once

#include <jansson.h>

#include "writers/format.h"

/* In `full`, each graph has its source under "dot", and coverage has its files. Otherwise there is
 * only the top of each table and tree. `streams` is from kept_rows_new(). */
json_t *report_data(const foldt_outcome *outcome, const GPtrArray *streams, bool full);
