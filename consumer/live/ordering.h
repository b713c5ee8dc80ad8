/* Merges the threads' records by the times among them. */
#pragma once

#include "live/rings.h"

struct ordering {
    bool is_merging;
    uint64_t horizon; /* the round gives the records up to this time */
    uint64_t latest;  /* the latest time seen so far */
};

/* Starts a round by queueing all that each thread has written. */
void ordering_gather(struct ordering *ordering, struct rings *rings);

/* The index of the thread whose queued records come next, and how many; -1 if there are no more in
 * this round. */
int ordering_next(struct ordering *ordering, struct rings *rings, bool is_last_round,
                  size_t *count);
