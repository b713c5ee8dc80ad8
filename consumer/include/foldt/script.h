/* What a script becomes a monitor with. `foldt new NAME -e SCRIPT` shows how, and any monitor may
 * use these too. */
#ifndef FOLDT_SCRIPT_H
#define FOLDT_SCRIPT_H

#include <foldt/aggregates.h>
#include <foldt/monitor.h>

#pragma GCC visibility push(default)

/* The events that one part of a script is about. It lives in the monitor's arena. */
typedef struct foldt_clause foldt_clause;

struct foldt_place {
    enum foldt_port port;
    const char *glob; /* of procedures, or of the names of user events */
};

#define FOLDT_AT(...) ((const struct foldt_place[]){__VA_ARGS__, {FOLDT_CALL, 0}})

/* These four belong in `initialize`. */

/* Takes FOLDT_AT({FOLDT_CALL, "grow"}, ...), and adds the globs to the monitor's `.procedures`. */
foldt_clause *foldt_clause_new(const struct foldt_place *places);

/* Has a value of foldt_read() sent only at the events of the clauses that name it here. */
void foldt_clause_reads(foldt_clause *clause, const char *expression);

/* Has a name of FOLDT_PARAMETER_OR() sent by those of its procedures that have such a parameter. */
void foldt_clause_may_read(foldt_clause *clause, const char *name);

/* foldt_want_only() for each of its globs. */
void foldt_clause_wants(foldt_clause *clause, unsigned attribute);

bool foldt_clause_has(foldt_clause *clause, const foldt_event *event);

/* Whether the condition is true. The clause counts those that are not live. */
bool foldt_clause_holds(foldt_clause *clause, foldt_datum condition);

/* For a clause that checks something: has the result fall short if any condition was not live. */
void foldt_clause_conclude(const foldt_clause *clause, foldt_result *result);

bool foldt_has_parameter(const foldt_procedure *proc, const char *name);

/* The event's parameter of that name if it has one, and else the datum. */
#define FOLDT_PARAMETER_OR(event, name, datum)                                              \
    (foldt_has_parameter(foldt_proc(event), name) ? foldt_of_term(foldt_read_(event, name)) \
                                                  : (datum))

#pragma GCC visibility pop

#endif
