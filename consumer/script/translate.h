/* Translates a script into the C source of a monitor. */
#pragma once

#include "base/error.h"

/* `title` is what messages call the script. Unless `origins` is NULL, it gets a text for fail_at()
 * for each foldt_clause_reads() of the source, in order. */
char *script_translate(const char *title, const char *text, const char *name, GPtrArray *origins,
                       foldt_error **error);
