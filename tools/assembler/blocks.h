/* Places the sites of <ringbuf/blocks.h>, and makes their table. */
#pragma once

#include "lines.h"

struct blocks {
    GHashTable *insertions;   /* for a line, the statements that go before it, as a GString */
    GHashTable *replacements; /* for a jump or an entry of a table, its new text */
    GString *table;           /* as assembly; empty if there are no sites */
};

struct blocks blocks_place(const GArray *lines);
void blocks_clear(struct blocks *blocks);
