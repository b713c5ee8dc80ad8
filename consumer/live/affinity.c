/* Keeps the consumer off the core of the busy producer. */
#include "live/affinity.h"

void placement_init(struct placement *placement)
{
    placement->moved = false;
    placement->several =
        sched_getaffinity(0, sizeof placement->allowed, &placement->allowed) == 0 &&
        CPU_COUNT(&placement->allowed) > 1;
}

void placement_avoid(struct placement *placement, int cpu)
{
    if (!placement->several || cpu != sched_getcpu())
        return;
    cpu_set_t others = placement->allowed;
    CPU_CLR(cpu, &others);
    placement->moved |= sched_setaffinity(0, sizeof others, &others) == 0;
}

void placement_restore(struct placement *placement)
{
    if (placement->moved)
        sched_setaffinity(0, sizeof placement->allowed, &placement->allowed);
    placement->moved = false;
}
