/* What the hook knows of each predicate, and of its wrapper. All threads share it, and none of it
 * is ever freed. Prolog holds these by their addresses. */
#pragma once

#include "declared.h"
#include "peek.h"

/* As predicates.pl numbers them. A built-in one has events only where the program calls it. */
enum kind { UNDESCRIBED, SILENT, OWN, BUILT_IN, BUILT_IN_THAT_CALLS };

struct predicate {
    _Atomic enum kind kind; /* once it is set, the rest does not change */
    struct declared probes;
    size_t arity;
    _Atomic bool has_run;
};

struct wrapper {
    /* It stands in for a predicate_t, and has the closure for its definition. */
    struct {
        void *definition;
        uintptr_t unused[3];
    } clauses;
    predicate_t placeholder, wrapped;
    struct predicate *predicate;
    /* In its clause: the returns from enter/3 and from the clauses, and the call of leave/2. */
    const uintptr_t *start, *after_clauses, *_Atomic end;
};

/* Makes its clause call the closure in place of the placeholder. `start` is where enter/3 returns
 * to. Prolog can only reach a closure through call/1, which never makes a last call. */
bool wrapper_link(struct wrapper *wrapper, uintptr_t *start);

/* Whether the outermost wrapper of the predicate is one of ours. */
bool is_wrapped(predicate_t predicate);

/* Asks Prolog to describe the predicate first, if it has not yet. */
enum kind predicate_kind(struct predicate *predicate);

/* Whether any traced predicate has been called. */
extern _Atomic bool has_any_run;

/* The address in an integer; NULL if it is none. */
void *address_in(term_t term);

/* Adds the foreign predicates with which Prolog describes them. */
void predicates_install(void);
