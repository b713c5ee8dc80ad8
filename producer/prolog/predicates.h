/* What the hook knows of each predicate that it has met. All threads share it. */
#ifndef PROLOG_PREDICATES_H
#define PROLOG_PREDICATES_H

#include "declared.h"
#include <SWI-Prolog.h>
#include <stdatomic.h>

struct predicate {
    atom_t module;
    size_t arity;
    struct predicate *namesake;

    _Atomic bool is_traced; /* once set, `probes` and `is_wrapped` do not change */
    struct declared probes;
    bool is_wrapped; /* as by tabling, so that one call makes two frames */
    bool is_hidden;  /* from the tracer, from its first call on */
};

/* Takes Module:Name/Arity. A new one is described by meet/1 first. NULL for
 * one of answers.pl, which comes without a Module.
 */
struct predicate *predicate_of(term_t indicator);

/* Adds the foreign predicates with which Prolog describes them. */
void predicates_install(void);

/* Calls a predicate of answers.pl once, with the first `arity` of the arguments. An exception is
 * printed, and is a failure. */
bool ask(predicate_t *cached, const char *name, int arity, term_t arguments);

#define TRACER "foldt_tracer"

#endif
