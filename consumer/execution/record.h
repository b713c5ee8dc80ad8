/* Sets up the recording that a user has asked for. */
#pragma once

#include "execution/pipeline.h"

/* Adds the wanted attributes and a recorder. Sets *takes_stdout if the trace goes there. */
bool recording_set_up(struct pipeline *pipeline, const char *const *argv,
                      const struct foldt_options *options, bool *takes_stdout, foldt_error **error);
