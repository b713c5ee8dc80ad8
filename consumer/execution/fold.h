/* The fold: from a pipeline, through the monitors, to an outcome. */
#pragma once

#include "execution/pipeline.h"
#include "execution/preview.h"
#include "execution/query.h"

/* `preview` may be NULL. */
foldt_outcome *pipeline_fold(struct pipeline *pipeline, foldt_query *query, struct preview *preview,
                             foldt_error **error);

/* The same for a job, whose accumulators are left to be merged. */
bool pipeline_collect(struct pipeline *pipeline, foldt_query *query, uint64_t *events,
                      foldt_error **error);

/* Gives the outcome the losses and the warnings since the last one. */
void pipeline_report(struct pipeline *pipeline, foldt_outcome *outcome);
