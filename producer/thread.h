/* A thread's ring: finding it, writing to it, and asking the consumer through it. */
#pragma once

#include "stamps.h"

#pragma GCC visibility push(hidden)

/* This thread's ring, found or claimed on first use; NULL if there is none. */
struct ring *foldt_thread_ring(void);

struct ring *foldt_monitored_ring_slowly(void);

/* The same, but NULL unless the module has started and is being monitored. */
static inline struct ring *foldt_monitored_ring(void)
{
    struct ring *ring = atomic_load(&foldt_offsets.value) ? foldt_ring : NULL;
    bool is_current =
        ring && ring->area_address && ring->area_address == (uintptr_t)foldt_module.writer.area;
    return __builtin_expect(is_current, 1) ? ring : foldt_monitored_ring_slowly();
}

/* Calls a function of ours, whose calls of traced functions make no events. */
void foldt_call_unseen(void (*function)(void));

/* Makes a request, and returns the reply, or zero if nobody listens. */
uint64_t foldt_ask(enum ring_request request, uint64_t argument);

void foldt_put(uint64_t record);
void foldt_put_slowly(struct ring *ring, uint64_t record);

static inline void foldt_put_in(struct ring *ring, uint64_t record)
{
    if (!ring_put(ring, record))
        foldt_put_slowly(ring, record);
}

/* Sends those of the plan's stamps that are wanted. */
static inline void foldt_put_stamps(struct ring *ring, uint64_t plan)
{
    EACH_ATTRIBUTE (row) {
        if (plan & row->stamp_plan && foldt_settings.attributes & row->bit)
            foldt_put_in(ring, record_note(row->stamp_note, foldt_read_stamp(row->bit)));
    }
}

/* These tell the consumer where a stack lies. */
void foldt_note_range(enum note_type type, const void *base, size_t bytes);
void foldt_note_signal_stack(void);
void foldt_note_thread_stack(void);

/* Starts or stops noting when threads end. */
void foldt_watch_threads(bool is_watching);

#pragma GCC visibility pop
