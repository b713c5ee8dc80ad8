/* A duty cycle: the program is traced in a window at the start of each period, and is dormant for
 * the rest. Each window has rings of its own, and all but the first of a started program are
 * attachments. */
#pragma once

#include "live/rounds.h"

/* Times are from g_get_monotonic_time(). */
struct duty {
    int64_t window, period; /* zero without a cycle */
    enum { DUTY_TRACING, DUTY_DRAINING, DUTY_PAUSING, DUTY_DORMANT } phase;
    int64_t window_start, counted_to;
    struct traced_time time;
    bool has_told_of_children;
};

/* Counts the time up to now, and moves on to DUTY_DRAINING if the window is over. */
void duty_update(struct duty *duty);

/* Once the rings are drained, these deliveries end every thread, and then mark the pause. After the
 * last, the phase is DUTY_DORMANT. */
struct delivery duty_close_window(struct duty *duty, struct rings *rings, int process);

/* How long it is until the next window. */
int64_t duty_rest(const struct duty *duty);

void duty_open_window(struct duty *duty);
