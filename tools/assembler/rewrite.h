/* Rewrites the x86-64 assembly of a compiler that foldt cc has run. */
#pragma once

#include <glib.h>
#include <ringbuf/elf_notes.h>
#include <stdbool.h>

struct rewriting {
    enum site_kind_number entry; /* for an ordinary function */
    bool for_gprof, has_blocks;
};

/* Returns NULL if the text has nothing to rewrite. With `for_gprof`, each traced function also
 * calls mcount. Every line keeps its number. */
GString *rewrite(const char *text, size_t length, struct rewriting options);
