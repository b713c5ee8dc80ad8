/* What an interpreter sends with REQUEST_DECLARE, since it has no tables in its file. */
#pragma once

#include <foldt/vocabulary.h>
#include <stdint.h>

#define DECLARED_TEXT_BYTES 1344 /* with the terminator */
#define DECLARED_SPACING 4

enum declared_kind {
    DECLARED_PREDICATE, /* the reply is the first of its sites */
    DECLARED_CALL_SITE, /* of `predicate`; the reply is the site that marks it */
    DECLARED_WARNING,   /* `name` is a warning for the outcome, unless it is empty */
    DECLARED_CLAUSE,    /* of `predicate`, with its number for `arity`; the reply is its site */
};

/* Set in the reply to a DECLARED_WARNING if any fold may ask for arguments, and if one names
 * the port `disj`. */
#define DECLARED_SEND_ARGS 2
#define DECLARED_SEND_CLAUSES 4

/* A predicate's sites, in order. It may be redone after a YIELDING one. */
enum declared_site {
    DECLARED_CALL,
    DECLARED_EXIT,
    DECLARED_REDO,
    DECLARED_FAIL,
    DECLARED_EXCEPTION,
    DECLARED_YIELDING_EXIT,
    DECLARED_YIELDING_EXCEPTION,
    DECLARED_SITES,
};

static inline enum foldt_port declared_port(enum declared_site which)
{
    return which == DECLARED_YIELDING_EXIT        ? FOLDT_EXIT
           : which == DECLARED_YIELDING_EXCEPTION ? FOLDT_EXCEPTION
                                                  : (enum foldt_port)which;
}

struct declaration {
    uint32_t kind, predicate;
    uint32_t arity, det, line;
    char name[DECLARED_TEXT_BYTES], module[DECLARED_TEXT_BYTES], file[DECLARED_TEXT_BYTES];
};
