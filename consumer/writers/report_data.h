/* An outcome as the JSON that the report's script reads. Its types are in report/types.d.ts. */
#pragma once

#include <jansson.h>

#include "writers/format.h"

#define REPORT_ROWS 2000

/* In `full`, each graph has its source under "dot", and coverage has its files. Otherwise there is
 * only the top of each table and tree. */
json_t *report_data(struct page *page, const foldt_outcome *outcome, bool full);
