/* Samples time at no cost to the program: a thread notes, now and then, how far each ring has been
 * written. The decoder knows the exact stack there. */
#pragma once

#include <glib.h>
#include <ringbuf/pool.h>

struct sampler *sampler_start(const struct pool *pool);
void sampler_stop(struct sampler *sampler);

/* Time does not count while the program is suspended. Safe in a signal handler. */
void sampler_pause(struct sampler *sampler, bool is_paused);

/* Copies `records`, which end at `place`, adding a note for each sample up to there. Returns NULL
 * if there is no such sample. A place counts the thread's records, and wraps around. */
GArray *sampler_insert_notes(struct sampler *sampler, unsigned index, struct records records,
                             uint32_t place);

/* Drops the samples of a ring that has been recycled. */
void sampler_forget(struct sampler *sampler, unsigned index);
