/* The foreign predicates of clauses.pl. */
#include "clauses.h"

#include <stdlib.h>
#include <string.h>

#include "boxes.h"
#include "questions.h"

/* It is never freed. */
struct clause {
    const struct predicate *predicate;
    _Atomic uint32_t site; /* zero until it is declared */
    int number, line;
    char file[];
};

/* new_clause(+Predicate, +Number, +File, +Line, -Clause) */
FOREIGN(new_clause)
{
    char *file = NULL;
    if (!PL_get_chars(arguments + 2, &file, CVT_ATOMIC | REP_UTF8 | BUF_STACK))
        return false;
    size_t bytes = strlen(file) + 1;
    struct clause *clause = calloc(1, sizeof *clause + bytes);
    if (!clause)
        return PL_resource_error("memory");
    clause->predicate = address_in(arguments);
    memcpy(clause->file, file, bytes);
    if (PL_get_integer(arguments + 1, &clause->number) &&
        PL_get_integer(arguments + 3, &clause->line) &&
        PL_unify_int64(arguments + 4, (intptr_t)clause))
        return true; /* NOLINT(clang-analyzer-unix.Malloc): Prolog has its address. */
    free(clause);
    return false;
}

/* If two threads declare it, both sites stand for the same branch. */
static uint32_t site_of(struct clause *clause)
{
    if (!clause->site && clause->predicate->kind > SILENT)
        clause->site =
            declare_clause(&clause->predicate->probes, clause->number, clause->file, clause->line);
    return clause->site;
}

/* declare_clause(+Clause) */
FOREIGN(declare_one)
{
    site_of(address_in(arguments));
    return true;
}

/* entered(+Clause) */
FOREIGN(entered)
{
    struct clause *clause = address_in(arguments);
    uintptr_t *engine = peek_engine();
    --*engine_counter(engine, INFERENCES);
    if (!is_asking && declared_have_consumer() && boxes_are_of(engine) &&
        boxes_innermost() == clause->predicate && site_of(clause))
        declared_enter_clause(clause->site);
    return true;
}

FOREIGN(wants_clauses)
{
    (void)arguments;
    return declared_want_clauses;
}

void clauses_install(void)
{
    add_foreign("new_clause", 5, new_clause, 0);
    add_foreign("declare_clause", 1, declare_one, 0);
    add_foreign("entered", 1, entered, 0);
    add_foreign("wants_clauses", 0, wants_clauses, 0);
}
