/* Folds part of a batch through tupled monitors, under the tuple law. */
#ifndef FOLD_TUPLE_H
#define FOLD_TUPLE_H

#include "decode/batch.h"
#include "fold/query.h"

/* Folds the events from `from` up to `to`, and returns where it stopped. If that is before `to`,
 * *refuser is the first monitor to refuse that event. Runs under monitors_guard(). */
size_t tuple_fold(foldt_query *query, const struct batch *batch, size_t from, size_t to,
                  struct monitor **refuser);

/* Hands them what has been counted, or drops it if `query` is NULL. */
void tuple_tally(foldt_query *query, struct stack_tally *tally);

#endif
