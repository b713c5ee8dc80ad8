/* Merges the threads' records by time. */
#pragma once

#include "live/rings.h"

struct ordering {
    bool is_merging;
    uint64_t horizon; /* the round gives the records up to this time */
    uint64_t latest;
};

/* Starts a round by queueing all that each thread has written. */
void ordering_gather(struct ordering *ordering, struct rings *rings);

/* Returns the slot whose queued records come next, and sets *count; -1 if the round has no more. */
int ordering_next(struct ordering *ordering, struct rings *rings, bool is_last_round,
                  size_t *count);
