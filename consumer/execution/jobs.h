/* Folds a replay on several threads. Each job reads the same files with its own decoder and its own
 * copies of the monitors, and folds its share; the first job then merges the others.
 *
 * Monitors that tally do not mind which events they get. So the jobs take turns at the segments
 * between checkpoints, and each unpacks only its own. Any other monitor gets whole threads, and
 * every job must then go through all the events, if only to number them. */
#pragma once

#include "execution/pipeline.h"
#include "execution/query.h"
#include "trace/replay.h"

/* Starts all but the first job, which is the caller's fold of `pipeline`, from its start. Returns
 * NULL, with a notice, if the fold cannot be shared. */
struct jobs *jobs_start(struct pipeline *pipeline, struct replay *replay, foldt_query *query,
                        unsigned count);

void jobs_free(struct jobs *jobs);
