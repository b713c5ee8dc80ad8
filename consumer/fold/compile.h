/* Compiles a monitor's source, or finds it in the user's cache. */
#pragma once

#include "base/error.h"

/* Returns the shared object's path. If it sets *temporary, the caller must remove the file. */
char *compile_monitor(const char *source, bool *temporary, foldt_error **error);

/* The same for C that foldt has written, and that no message shows. `title` is for messages. */
char *compile_generated(const char *text, const char *title, bool *temporary, foldt_error **error);
