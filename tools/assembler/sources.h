/* The source files that the assembly names, and what their text says. */
#pragma once

#include <stdint.h>

#include "lines.h"

/* As .loc gives it. The line is zero if it is unknown. */
struct position {
    unsigned file, line, column;
};

struct sources;

struct sources *sources_new(const GArray *lines);
void sources_free(struct sources *sources);

/* Whether the line is a .loc, which then changes the position. Of several numbers for one file, a
 * position has the first. */
bool sources_follow(const struct sources *sources, const struct line *line,
                    struct position *position);

/* Appends a TABLE_FILE for each number. */
void sources_write(const struct sources *sources, GString *out);

/* The rest of the line from that column on; "" if it cannot be read. */
const char *sources_text(struct sources *sources, struct position position);

/* Whether a comment in lcov's spelling excludes the line, or with `branches` its branches. */
bool sources_exclude(struct sources *sources, struct position position, bool branches);
