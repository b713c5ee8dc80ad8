/* Keeps the consumer off the busy producer's core. The scheduler tends to wake a thread on its
 * waker's core, where the two would take turns. Only the consumer's mask changes. */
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

void affinity_restore(struct affinity *affinity);
