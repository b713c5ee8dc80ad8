/* A thread's ring: finding it, writing to it, and asking the consumer through it. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* This thread's ring, found or claimed on first use; NULL if there is none. */
struct ring *foldt_thread_ring(void);

/* The same, but NULL unless the module has started and is being monitored. */
struct ring *foldt_monitored_ring(void);

/* The area that the ring is in; NULL if the ring is that of an earlier session. */
const struct area *foldt_area_of(const struct ring *ring);

/* Makes a request, and returns the reply, or zero if nobody listens. */
uint64_t foldt_ask(enum ring_request request, uint64_t argument);

void foldt_put(uint64_t record);
void foldt_put_in(struct ring *ring, uint64_t record);

/* Sends those of the plan's stamps that are wanted. */
void foldt_put_stamps(struct ring *ring, uint64_t plan);

/* These tell the consumer where a stack lies. */
void foldt_note_range(enum note_type type, const void *base, size_t bytes);
void foldt_note_signal_stack(void);
void foldt_note_thread_stack(void);

/* Starts or stops noting when threads end. */
void foldt_watch_threads(bool is_watching);

#pragma GCC visibility pop
