/* Draws graphs with Graphviz. */
#pragma once

#include "writers/format.h"

/* The busiest arcs of one graph, without a title, in the dot language; a new string. */
char *graph_source(foldt_table *graph, size_t arc_limit);

/* Appends the SVG for such a source. */
bool graph_lay_out(GString *out, const char *source, foldt_error **error);
