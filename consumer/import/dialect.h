/* What the importer and the readers of each tracer's text share. */
#pragma once

#include "decode/source.h"
#include "import/boxes.h"
#include "import/lexer.h"
#include "import/lines.h"

struct importer {
    struct source source;
    struct lines lines;
    struct boxes boxes;
    const struct dialect *dialect; /* NULL until a line has shown it */
    foldt_error *error;
    uint64_t line; /* for messages */
    uint64_t event_lines;
    unsigned delivered; /* of the boxes' records */
    bool has_ended, saw_other_dialect;
    uint64_t misread, first_misread; /* how many lines with an event are left out, and the first */

    /* mdb.c */
    GString *pending; /* an event whose text may go on in the next line */
    uint64_t last_event, repeats;

    /* prolog.c */
    GArray *words, *values;
    GQueue waiting; /* events that have been read ahead */
    size_t waiting_bytes;
    GQueue unended; /* waiting events with no later one at a lower level */
    uint64_t unifications;
    bool has_told_of_arity;
};

struct dialect {
    const char *name;
    const char *pattern; /* finds the start of an event's text in a line */

    /* Takes each line from the first event on, with the match if there is one; then a NULL line. */
    void (*take)(struct importer *importer, const char *line, GMatchInfo *match);
};

extern const struct dialect mdb_dialect, gprolog_dialect, swipl_dialect;

/* Both name the line. A warning recurs in every replay; a refusal ends the import. */
G_GNUC_PRINTF(2, 3) void importer_warn(struct importer *importer, const char *format, ...);
G_GNUC_PRINTF(2, 3) void importer_refuse(struct importer *importer, const char *format, ...);

/* Both count the line as a lost event; passing over does so only if the text looks like one. */
void importer_miss_line(struct importer *importer);
void importer_pass_over(struct importer *importer, const char *text);

/* Opens unknown boxes until that many are open. Returns false after refusing too many. */
bool importer_fill(struct importer *importer, uint64_t height);

/* The first match, or NULL. The pattern is compiled into *compiled when it is first used. */
GMatchInfo *match_once(GRegex **compiled, const char *pattern, const char *text);

/* The number that the digits in a group of the match make; zero if the group is empty. */
uint64_t match_number(const GMatchInfo *match, int group);
