/* The fold: from a trace, through the monitors, to an outcome. */
#pragma once

#include "execution/pipeline.h"
#include "execution/preview.h"
#include "execution/query.h"

/* `preview` may be NULL. */
foldt_outcome *trace_fold(struct trace *trace, foldt_query *query, struct preview *preview,
                          foldt_error **error);

/* The same for a job, whose accumulators are left to be merged. */
bool trace_collect(struct trace *trace, foldt_query *query, uint64_t *events, foldt_error **error);

/* Gives the outcome the losses and the warnings since the last one. */
void trace_report(struct trace *trace, foldt_outcome *outcome);
