/* A running program as a source that never waits for the monitors: --on-full=spill or drop.
 *
 * A thread of its own, the pump, empties the rings and answers the program's requests. It records
 * into a backlog, which the fold replays. So the two share no symbols, and a module may be long
 * gone when its events are folded. */
#pragma once

#include "execution/pipeline.h"
#include "live/live.h"
#include "trace/backlog.h"
#include "trace/playback.h"

struct overflow {
    struct playback playback;
    struct backlog backlog;
    struct live *live;
    int64_t polled, ended; /* when processes were last reaped; when the pump ended */
    volatile sig_atomic_t is_behind, stop_waiting;
    _Atomic uint64_t events_read;

    /* The pump's. */
    struct pipeline pipeline;
    struct source guarded;
    struct store store;
    GThread *pump;
    GMutex mutex; /* held while it uses `live` */
    _Atomic bool is_awaited, must_stop, has_stopped;
};

/* `live` is then to be started with overflow->pipeline.sites. It must be freed in any case. */
bool overflow_open(struct overflow *overflow, struct live *live,
                   const struct foldt_options *options, struct decoder *decoder,
                   foldt_error **error);

/* Call once the program has started. */
void overflow_start(struct overflow *overflow);

/* Stop the pump before `live` is closed, and free the overflow after. Stopping accepts NULL. */
void overflow_stop(struct overflow *overflow);
void overflow_free(struct overflow *overflow);

/* Gives up the backlog if the program has ended. Accepts NULL; safe in a signal handler. */
void overflow_stop_waiting(struct overflow *overflow);

/* Keeps the pump away from `live` in between. Both accept NULL. */
void overflow_lock(struct overflow *overflow);
void overflow_unlock(struct overflow *overflow);
