/* Visits every thread in turn, for its records and its requests. */
#pragma once

#include "live/attachment.h"
#include "live/ordering.h"

struct rounds {
    struct rings *rings;
    struct attachment *attachment; /* NULL for a program that we have started */
    struct ordering ordering;
    bool all_processes_ended; /* whatever the liveness locks say */
    bool is_last;

    /* Whose stages the round reads, besides the published chunks. */
    enum peeking { PEEK_NONE, PEEK_QUIET, PEEK_ALL } peeking;
    unsigned position, visits; /* the slot that is being visited, and how often it has been */
};

void rounds_start(struct rounds *rounds, enum peeking peeking);

/* Returns false when the round is over. */
bool rounds_next(struct rounds *rounds, struct delivery *delivery);
