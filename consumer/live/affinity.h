/* Keeps the consumer off the core of the busy producer. The scheduler likes to wake a thread where
 * its waker runs, which would make the two take turns. Only the consumer's own mask changes. */
#pragma once

#include <sched.h>
#include <stdbool.h>

struct affinity {
    cpu_set_t allowed;
    bool several, moved;
};

void affinity_init(struct affinity *affinity);

/* Moves the calling thread if it runs on that CPU. */
void affinity_avoid(struct affinity *affinity, int cpu);

/* Gives the calling thread its own mask back. */
void affinity_restore(struct affinity *affinity);
