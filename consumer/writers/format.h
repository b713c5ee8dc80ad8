/* The formats in which an outcome can be written. */
#ifndef WRITERS_FORMAT_H
#define WRITERS_FORMAT_H

#include "base/error.h"
#include "results/outcome.h"

/* Where a format writes. */
struct page {
    GString *text;
    bool terminal, colour;
    int rows;          /* of a terminal that it is to fit; else zero */
    size_t table_rows; /* what that leaves for each table */

    /* Puts in the rows that a monitor has streamed. NULL unless they have been kept. */
    void (*splice)(struct page *page, size_t monitor);
};

struct format {
    const char *name, *extension;
    bool needs_graph;
    bool one_outcome;              /* a file cannot hold several */
    bool live_rows;                /* streamed rows may come before the outcome */
    const char *program, *package; /* what it needs installed, or NULL */

    /* Appends a streamed row. May be NULL. */
    void (*row)(GString *out, const char *const *columns, const foldt_value *values, bool first);
    bool (*write)(struct page *page, const foldt_outcome *outcome, foldt_error **error);
};

extern const struct format text_format, json_format, dot_format, svg_format, prometheus_format;

bool colour_is_welcome(void);

/* The format with that name or, if `name` is NULL, the one for the file's extension. It is refused
 * if it cannot show the results, or needs a program that is missing. */
const struct format *format_choose(const char *name, const char *path, bool has_graph,
                                   foldt_error **error);

#endif
