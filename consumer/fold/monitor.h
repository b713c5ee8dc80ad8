/* Loads a monitor and calls its parts. */
#pragma once

#include "decode/tally.h"
#include "fold/instance.h"

/* Also runs `initialize`. */
struct monitor *monitor_open(const char *spec, uint64_t memory_limit, foldt_error **error);
void monitor_close(struct monitor *monitor);

static inline bool monitor_is_semidet(const struct monitor *monitor)
{
    return monitor->main.plugin.definition.semidet;
}

/* The following need monitors_guard(). A crash or a full arena sets `fault` and returns. */

/* Initializes the accumulator, unless that is done. */
void monitor_begin(struct monitor *monitor);

/* Returns how many events the monitor accepted. */
size_t instance_fold(struct instance *instance, const struct foldt_batch *batch,
                     const struct foldt_step *steps, size_t count);

void monitor_note_gap(struct monitor *monitor, uint64_t lost);
void monitor_note_sample(struct monitor *monitor, const foldt_event *event, uint64_t nanoseconds);

/* Whether counts by stack are enough for the monitor. */
static inline bool monitor_tallies(const struct monitor *monitor)
{
    return monitor->main.plugin.parts.tally && !monitor_is_semidet(monitor) &&
           !(monitor->main.plugin.uses &
             ((ALL_ATTRIBUTES & ~(FOLDT_WANT_SAMPLES | FOLDT_WANT_LINES)) | FOLDT_USES_EVENT_ |
              FOLDT_USES_READS_));
}

void monitor_tally(struct monitor *monitor, struct tally_counts *counts);

/* Adds the accumulator of another copy of the monitor. */
void monitor_merge(struct monitor *monitor, const struct monitor *part);

/* Whether it gets only the events that --under keeps. */
static inline bool monitor_is_confined(const struct monitor *monitor)
{
    return monitor->under && !monitor->main.plugin.parts.sees_all;
}

/* Only for a monitor that has globs. */
static inline bool monitor_collects(struct monitor *monitor, const foldt_procedure *proc)
{
    GByteArray *known = monitor->procedures;
    while (G_UNLIKELY(proc->id >= known->len)) {
        guint8 wanted =
            procedure_matches(foldt_proc_by_id(known->len), (const char *const *)monitor->globs);
        g_byte_array_append(known, &wanted, 1);
    }
    return known->data[proc->id];
}

/* Runs `post_process`. */
void monitor_finish(struct monitor *monitor, foldt_result *result);

/* Drops the accumulator, so that the next fold starts afresh. Needs no guard. */
void monitor_reset(struct monitor *monitor);
