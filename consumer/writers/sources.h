/* The source text that a report shows. */
#pragma once

#include <foldt/attributes.h>
#include <jansson.h>

#include <glib.h>

/* The file's text if it fits in `room`, which it then takes; else NULL. */
char *source_read(const GPtrArray *views, const char *path, size_t *room);

/* For each foldt_line: null if it has no file; else its file, its line, and the start of the
 * procedure there or null. Without `views`, no file is read. */
json_t *sources_of_procedures(const GPtrArray *views, const GArray *places);
