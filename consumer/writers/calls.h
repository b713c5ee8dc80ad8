/* Lays the rows of `tree` out as indented calls. */
#pragma once

#include "writers/format.h"

/* Whether a stream has the columns of `tree`. */
bool columns_are_calls(const char *const *columns);

void append_call_row(GString *out, const foldt_value *values);
