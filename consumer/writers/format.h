/* The formats in which an outcome can be written. */
#pragma once

#include "base/error.h"
#include "results/outcome.h"

/* Where a format writes. */
struct page {
    GString *text;
    const char *name; /* for notices; may be NULL */
    bool terminal, colour;
    int rows;          /* the terminal height to fit; else zero */
    size_t table_rows; /* what that leaves for each table */
    unsigned earlier;  /* outcomes already written */
    bool is_sliced;    /* the first outcome was a slice */
    void *kept;        /* the state of `take` */

    /* Appends a monitor's streamed rows. NULL if they were written as they came. */
    void (*splice)(struct page *page, size_t monitor);
};

/* What a format needs of the results, and a monitor that gives it. */
struct need {
    uint32_t uses;
    const char *does, *monitor;
};

extern const struct need need_of_graph, need_of_tree, need_of_lines;

struct format {
    const char *name, *extension;
    const char *also;              /* an extension that it takes over if it fits, or NULL */
    const struct need *need;       /* NULL if it shows anything */
    bool one_outcome;              /* a file cannot hold several */
    bool live_rows;                /* streamed rows may come before the outcome */
    const char *closing;           /* a file's end; later outcomes go before it. May be NULL */
    const char *program, *package; /* what it needs installed, or NULL */

    /* Appends a streamed row. May be NULL. */
    void (*row)(GString *out, const char *const *columns, const foldt_value *values, bool first);
    bool (*write)(struct page *page, const foldt_outcome *outcome, foldt_error **error);

    /* If set, it gets every outcome; `write` is called now and then to show all so far. */
    void (*take)(struct page *page, const foldt_outcome *outcome);
    void (*take_row)(struct page *page, size_t monitor, const char *const *columns,
                     const foldt_value *values); /* may be NULL */
    void (*forget)(void *kept);
};

extern const struct format text_format, json_format, csv_format, html_format, dot_format,
    svg_format, flame_format, folded_format, pprof_format, callgrind_format, chrome_format,
    lcov_format, cobertura_format, prometheus_format;

bool colour_is_welcome(void);

struct found_table {
    const char *monitor, *name;
    foldt_table *table;
};

/* An array of struct found_table. */
GArray *tables_of_shape(const foldt_outcome *outcome, enum shape shape);

/* The first table of that shape, or all NULL. If there are more, a notice calls it `what`. */
struct found_table page_first_table(const struct page *page, const foldt_outcome *outcome,
                                    enum shape shape, const char *what);

/* In formats that spell out each stack, the frames beyond this count as one. */
#define STACK_DEPTH_LIMIT 1000
