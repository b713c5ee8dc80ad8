/* Folds part of a batch through tupled monitors, under the tuple law. */
#pragma once

#include "decode/batch.h"
#include "fold/monitor.h"

/* Folds the events from `from` up to `to`, and returns where it stopped. If that is before `to`,
 * *refuser is the first monitor to refuse that event. Runs under monitors_guard(). */
size_t tuple_fold(const GPtrArray *monitors, const struct batch *batch, size_t from, size_t to,
                  struct monitor **refuser);

/* Gives the monitors the counts by stack, and empties the tally. NULL drops the counts. */
void tuple_tally(const GPtrArray *monitors, struct stack_tally *tally);
