/* Writes numbers and texts as tokens. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* Each returns false once a probe's values are too large. */
bool foldt_put_token(enum token token, uint64_t data);
bool foldt_put_number(enum token token, uint64_t bits);
bool foldt_put_text(enum token token, const char *text);

#pragma GCC visibility pop
