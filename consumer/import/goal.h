/* Reads a goal as a Prolog tracer writes it. A program may have operators of its own, and a tracer
 * abbreviates, so nothing is refused: a part that makes no sense is an atom of its text. */
#pragma once

#include "import/lexer.h"

struct goal {
    char *module; /* NULL if it has none */
    char *name;
    unsigned arity;
    bool is_abbreviated; /* its last argument is "..." */
};

/* Appends the records of the arguments' tokens. Returns false if it is no goal. */
bool goal_read(const GArray *words, struct goal *goal, GArray *records);
void goal_clear(struct goal *goal);
