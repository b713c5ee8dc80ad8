/* The expressions that name a value: a variable, with `->`, `.`, `*` and constant indices. */
#pragma once

#include "base/error.h"

#define ACCESS_LIMIT 100 /* in one expression */

/* `*` is index zero, and `->` is the same as `.`. */
struct access {
    char *member; /* NULL for an index */
    int64_t index;
};

typedef struct expression {
    char *name;
    GArray *accesses;
} expression;

/* Clear the expression even after a failure. */
bool expression_parse(expression *parsed, const char *text, foldt_error **error);
void expression_clear(expression *parsed);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(expression, expression_clear)

/* N if the name is "argN"; else -1. */
int expression_argument(const expression *parsed);

/* Whether the name is "retval" or "return". */
bool expression_is_of_result(const expression *parsed);
