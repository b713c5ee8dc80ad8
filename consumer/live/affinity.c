/* Keeps the consumer off the core of the busy producer. */
#include "live/affinity.h"

void affinity_init(struct affinity *affinity)
{
    affinity->moved = false;
    affinity->several = sched_getaffinity(0, sizeof affinity->allowed, &affinity->allowed) == 0 &&
                        CPU_COUNT(&affinity->allowed) > 1;
}

void affinity_avoid(struct affinity *affinity, int cpu)
{
    if (!affinity->several || cpu != sched_getcpu())
        return;
    cpu_set_t others = affinity->allowed;
    CPU_CLR(cpu, &others);
    affinity->moved |= sched_setaffinity(0, sizeof others, &others) == 0;
}

void affinity_restore(struct affinity *affinity)
{
    if (affinity->moved)
        sched_setaffinity(0, sizeof affinity->allowed, &affinity->allowed);
}
