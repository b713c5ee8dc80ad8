/* The fold: from a trace, through the monitors, to an outcome. */
#ifndef FOLD_FOLD_H
#define FOLD_FOLD_H

#include "fold/preview.h"
#include "fold/query.h"
#include "fold/trace.h"

/* `preview` may be NULL. */
foldt_outcome *trace_fold(struct trace *trace, foldt_query *query, struct preview *preview,
                          foldt_error **error);

/* The same for a job, whose accumulators are left to be merged. */
bool trace_collect(struct trace *trace, foldt_query *query, uint64_t *events, foldt_error **error);

/* Gives the outcome the losses and the warnings since the last one. */
void trace_report(struct trace *trace, foldt_outcome *outcome);

#endif
