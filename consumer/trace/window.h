/* The flight recorder: a store that keeps the newest part of a trace in memory. */
#pragma once

#include "base/target.h"
#include "trace/recording.h"

/* Takes over the target. */
struct store *window_new(struct target *target, uint64_t bytes);
