/* The pieces of JSON that other formats use too. */
#pragma once

#include "writers/format.h"

void json_append_value(GString *out, foldt_value value);

/* The outcome's members but for its results, without the braces around them. */
void json_append_summary(GString *out, const foldt_outcome *outcome);
