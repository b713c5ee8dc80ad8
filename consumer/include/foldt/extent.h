/* How much of the execution a fold has covered, for `post_process`. Part of <foldt/monitor.h>. */
#ifndef FOLDT_EXTENT_H
#define FOLDT_EXTENT_H

#include <stdbool.h>
#include <stddef.h>

#pragma GCC visibility push(default)

/* Whether it began at the trace's first event, which a later slice does not. */
bool foldt_fold_has_start(void);

/* Whether it went on until the program had exited or been killed. */
bool foldt_fold_has_end(void);

/* How many processes have had events in it, collected or not. Events counted for a `.tally` may be
 * left out. */
size_t foldt_fold_processes(void);

#pragma GCC visibility pop

#endif
