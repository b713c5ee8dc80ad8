/* Sets up the recording that a user has asked for. */
#ifndef SPILL_SETUP_H
#define SPILL_SETUP_H

#include "base/target.h"
#include "fold/trace.h"

/* Adds to the trace's wants, and gives it a recorder. *takes_stdout is set if that writes there. */
bool recording_set_up(struct trace *trace, const char *const *argv,
                      const struct foldt_options *options, bool *takes_stdout, foldt_error **error);

/* Checks a place for a trace. *target must be closed in any case. */
bool recording_target(struct target *target, const char *path, foldt_error **error);

#endif
