/* Compiles a monitor's source, or finds it in the user's cache. */
#pragma once

#include "base/error.h"

/* Returns the path of the shared object. If the cache cannot keep it, *temporary is set, and the
 * caller removes it. */
char *compile_monitor(const char *source, bool *temporary, foldt_error **error);
