/* Reads a terminal's text line by line, in whatever encoding it was saved. */
#pragma once

#include "base/error.h"

#define LINE_LIMIT (16 << 20)

struct lines {
    const char *name;
    int fd;
    uint64_t bytes_read, total_bytes; /* the latter is zero for a stream */
    GIConv converter;                 /* from UTF-16 or UTF-32; else NULL */
    size_t unit;                      /* of that encoding */
    GString *raw, *text;              /* before and after conversion */
    size_t used;                      /* of the text */
    bool ended, after_return;

    GString *line; /* in UTF-8, without colours or other controls */
    uint64_t number;
};

/* `path` is borrowed, and may be "-". *lines must be closed in any case. */
bool lines_open(struct lines *lines, const char *path, foldt_error **error);
void lines_close(struct lines *lines);

/* False at the end, and on an error. */
bool lines_next(struct lines *lines, foldt_error **error);
