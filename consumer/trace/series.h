/* A store that writes one trace file, or a numbered series of them. It takes over its target. */
#pragma once

#include "base/target.h"
#include "trace/recording.h"

/* A new file starts when either nonzero limit is reached. */
struct rotation {
    uint64_t bytes;
    double seconds;
    uint64_t keep; /* how many files; zero for all */
};

/* A file replaces an older one as soon as it has been started, unless it must be `complete`. */
struct store *series_new(struct target *target, struct rotation rotation, bool complete);
