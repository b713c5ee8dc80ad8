/* Sets up the recording that a user has asked for. */
#pragma once

#include "base/target.h"
#include "execution/pipeline.h"

/* Adds to the trace's wants, and gives it a recorder. *takes_stdout is set if that writes there. */
bool recording_set_up(struct pipeline *pipeline, const char *const *argv,
                      const struct foldt_options *options, bool *takes_stdout, foldt_error **error);
