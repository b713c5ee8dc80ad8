/* A source yields each thread's records in order. The decoder and the fold know no more of it. */
#pragma once

#include <ringbuf/reader.h>

#include "base/error.h"

#define THREAD_LIMIT 16384 /* live ones; every slot is below it */

enum delivery_kind {
    DELIVERY_RECORDS,
    DELIVERY_THREAD_END, /* its slot may now go to another thread */
    DELIVERY_NOTHING,    /* for now; the source has waited a little */
    DELIVERY_END,
};

struct delivery {
    enum delivery_kind kind;
    uint32_t slot; /* a small number that stands for the thread while it lives */
    int32_t process, thread_id;
    struct records records; /* valid until the next delivery, and not to be trusted */
};

/* How often, and how long in all, threads have waited for room in their rings. */
struct stalls {
    _Atomic uint64_t count, nanoseconds;
};

/* How a duty cycle has divided the time so far. */
struct traced_time {
    _Atomic int64_t traced_ns, dormant_ns;
};

struct source {
    struct delivery (*next)(struct source *source);
    const struct stalls *stalls;           /* NULL unless a program runs */
    const struct traced_time *traced_time; /* likewise */

    /* If the trace has times of its own, that of the last delivery, in microseconds. */
    bool is_timed;
    int64_t time;

    /* Valid once DELIVERY_END has come. */
    enum foldt_end end;
    int process; /* the program's */
    int status;  /* as a shell gives it; -1 if the program has not ended */
};
