/* Rewrites the x86-64 assembly of a compiler that foldt cc has run. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* Returns NULL if the text has nothing to rewrite. With `for_gprof`, each traced function also
 * calls mcount. Every line keeps its number. */
GString *rewrite(const char *text, size_t length, bool for_gprof);
