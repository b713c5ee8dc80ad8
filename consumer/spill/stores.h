/* The stores that write files. Each takes over the target. */
#ifndef SPILL_STORES_H
#define SPILL_STORES_H

#include "base/target.h"
#include "spill/recording.h"

/* series.c: one file or, if a limit is not zero, numbered ones that each hold that much. */
struct rotation {
    uint64_t bytes;
    double seconds;
    uint64_t keep; /* how many of them; zero for all */
};

/* A file replaces an older one as soon as it has been started, unless it must be `complete`. */
struct store *series_new(struct target *target, struct rotation rotation, bool complete);

/* window.c: the flight recorder, which keeps the newest `bytes` in memory. */
struct store *window_new(struct target *target, uint64_t bytes);

#endif
