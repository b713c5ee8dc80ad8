/* A place that outcomes are written to, in one format. */
#pragma once

#include "writers/format.h"

struct output;

/* Checks that writing will be possible, but changes no file. The arguments are those of
 * foldt_query_add_output(), and the FOLDT_USES_ bits of its monitors. */
struct output *output_open(const char *path, const char *format, uint32_t uses,
                           foldt_error **error);
void output_close(struct output *output);

bool output_same_file(const struct output *a, const struct output *b);

/* Buffer a row of a monitor's stream, and flush the buffers. output_write() reports failures. */
void output_row(struct output *output, size_t monitor, const char *const *columns,
                const foldt_value *values);
void output_flush(struct output *output);

/* The first outcome replaces a file, once it is complete; later ones are added. */
bool output_write(struct output *output, const foldt_outcome *outcome, foldt_error **error);
