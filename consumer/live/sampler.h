/* Samples time at no cost to the program: a thread notes, now and then, how far each ring has been
 * written. The decoder knows the exact stack there. */
#pragma once

#include <glib.h>
#include <ringbuf/pool.h>

struct sampler *sampler_start(const struct pool *pool);
void sampler_stop(struct sampler *sampler);

/* Time does not count while the program is suspended. Safe in a signal handler. */
void sampler_pause(struct sampler *sampler, bool is_paused);

/* The place, in its thread's records, up to which a reader has read. It wraps around. */
static inline uint32_t reader_place(const struct reader *reader)
{
    return reader->taken * CHUNK_RECORDS + reader->peeked;
}

/* The records of that ring that end at `place`, with a note for each sample up to there, as a new
 * array; NULL if there is no such sample. */
GArray *sampler_insert_notes(struct sampler *sampler, unsigned index, struct records records,
                             uint32_t place);

/* Call it after the ring has been given up. */
void sampler_forget(struct sampler *sampler, unsigned index);
