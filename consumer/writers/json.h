/* The pieces of JSON that other formats use too. */
#pragma once

#include <jansson.h>

#include "writers/format.h"

/* Invalid UTF-8 is replaced, and NULL gives "". */
json_t *json_text(const char *text);

void json_append_value(GString *out, foldt_value value);

/* The outcome's members except its results, without the braces around them. */
void json_append_summary(GString *out, const foldt_outcome *outcome);
