/* Splits a goal, as Prolog writes it, into words. */
#pragma once

#include <glib.h>
#include <stdbool.h>

enum word_kind {
    WORD_ATOM,
    WORD_QUOTED, /* an atom that is no operator */
    WORD_STRING,
    WORD_NUMBER,
    WORD_VARIABLE,
    WORD_OPEN,
    WORD_CLOSE,
    WORD_REST, /* all that is left inside a bracket, in a goal that is too large to be split */
};

struct word {
    unsigned kind : 4;
    unsigned span : 28; /* the words up to the next one: more than one for an opening bracket */
    unsigned commas;    /* in a WORD_REST, outside its own brackets */
    const char *start, *end;
};

/* Fills `words`, and returns where the goal ends: at the end of the text, or at the " ? " with
 * which a tracer asks for a command. NULL if a quote or a bracket is not closed, or if there
 * are a million words outside all brackets. */
const char *lex(const char *text, GArray *words);

bool word_is(const struct word *word, const char *text);

/* Without its quotes and escapes, as a new string. */
char *word_text(const struct word *word);
