/* What foldt itself asks of a datum. */
#pragma once

#include <foldt/datum.h>
#include <glib.h>

/* As an integer or a real, or else not live. An enumerator and a pointer are numbers. */
foldt_datum datum_as_number(foldt_datum datum);

/* Of one that datum_as_number() has given. It is exact. */
long double datum_number(foldt_datum number);

/* Appends it as text, with no quotes of its own. */
void datum_append(GString *out, foldt_datum datum);
