/* --metrics: serves the results so far to Prometheus. */
#pragma once

#include "command.h"

/* Binds the port before the program starts. Returns false after complaining. */
bool metrics_listen(const char *address);

/* Both do nothing unless it is listening. */
void metrics_start(foldt_execution *execution);
void metrics_stop(void);
