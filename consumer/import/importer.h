/* A tracer's text as a source. A failure is left in the importer's `error`. */
#pragma once

#include "import/dialect.h"

/* `dialect` is NULL to go by the text. The importer must be closed in any case. */
bool importer_open(struct importer *importer, const char *text, const char *dialect,
                   struct sites *sites);
void importer_close(struct importer *importer);

/* Reads up to the first events. `is_trace` says that the text starts like a trace file. */
bool importer_has_events(struct importer *importer, bool is_trace);
