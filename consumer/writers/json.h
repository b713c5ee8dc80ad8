/* The pieces of JSON that other formats use too. */
#ifndef WRITERS_JSON_H
#define WRITERS_JSON_H

#include "writers/format.h"

void json_append_value(GString *out, foldt_value value);

/* The outcome's members but for its results, without the braces around them. */
void json_append_summary(GString *out, const foldt_outcome *outcome);

/* How JSON spells each enum foldt_end, up to a NULL. */
extern const char *const json_ends[];

#endif
