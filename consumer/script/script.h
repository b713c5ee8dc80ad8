/* A script, as the grammar gives it to the translator. Its expressions are C already. */
#pragma once

#include <foldt/vocabulary.h>

#include "base/error.h"

struct place {
    enum foldt_port port;
    char *glob;
};

struct aggregate {
    char *name;
    const char *function;
    GPtrArray *keys; /* as they were written */
    bool is_of_time;
};

struct statement {
    enum { AGGREGATES, PRINTS, FAILS } kind;
    const struct aggregate *aggregate;
    GPtrArray *operands, *titles; /* the keys or the arguments, in C and as they were written */
    char *value;                  /* the aggregation's argument, or the message of a failure */
};

/* A value of the program's that a clause names. */
struct mention {
    char *expression;
    size_t offset;        /* in the script */
    bool hides_attribute; /* it is read only if there is such a parameter */
};

struct clause {
    char *text; /* as it was written */
    GPtrArray *places, *mentions, *statements;
    char *condition; /* may be NULL */
    uint32_t wants;  /* FOLDT_WANT_ bits */
    bool fails;
};

typedef struct script {
    const char *title, *text; /* borrowed */
    GPtrArray *clauses, *aggregates;
    GPtrArray *printed;      /* the columns of print() */
    bool tells_events_apart; /* counts by stack are not enough for it */
} script;

/* Loops over a GPtrArray. `break` does not leave the loop. */
#define EACH_ITEM(type, item, array)                                             \
    for (unsigned item##_index = 0; item##_index < (array)->len; item##_index++) \
        for (type *item = (array)->pdata[item##_index]; item; item = NULL)

void script_init(script *parsed, const char *title, const char *text);
void script_clear(script *parsed);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(script, script_clear)

/* These add a blank one. */
struct clause *script_add_clause(script *parsed);
struct aggregate *script_add_aggregate(script *parsed);
struct statement *clause_add_statement(struct clause *clause);

/* "TITLE:LINE:COLUMN: ", then on new lines that part of the script and a mark under the column. */
char *script_origin(const script *parsed, size_t offset);

/* The text as a C literal, which is a new string. */
char *c_literal(const char *text);
