/* Which forks of a function are decisions that its author has written, and what their ways are. */
#pragma once

#include <foldt/vocabulary.h>

#include "graph.h"

struct decision {
    struct position position; /* its line is zero if the fork is the compiler's own */
    bool is_switch;
    const struct node *then; /* unless it is a switch */
};

/* `ways` has the heads of the stretches that this one leads to, in the order of their code. */
struct decision decision_at(const struct graph *graph, struct sources *sources,
                            const struct node *head, const GPtrArray *ways);
