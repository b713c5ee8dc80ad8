/* Keeps the consumer off the core of the busy producer. The scheduler likes to wake a thread where
 * its waker runs, which would make the two take turns. Only the consumer's own mask changes. */
#pragma once

#include <sched.h>
#include <stdbool.h>

struct placement {
    cpu_set_t allowed;
    bool several, moved;
};

void placement_init(struct placement *placement);

/* Moves the calling thread if it runs on that CPU. */
void placement_avoid(struct placement *placement, int cpu);

/* Gives the calling thread its own mask back. */
void placement_restore(struct placement *placement);
