/* The parts of probes.c that other producers use. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* The halves of foldt_values_end_(), between which the event goes. */
void foldt_values_close(void);
void foldt_values_release(void);

/* Appends a probe's event, if that is all there is to do. */
static inline bool foldt_put_quickly(uint64_t record)
{
    struct ring *ring =
        atomic_load_explicit(&foldt_offsets.for_probes, memory_order_acquire) ? foldt_ring : NULL;
    return __builtin_expect(ring && ring_put(ring, record), 1);
}

#pragma GCC visibility pop
