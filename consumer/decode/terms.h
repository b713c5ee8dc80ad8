/* Terms as text, and the marks of those that come from C. */
#pragma once

#include <foldt/attributes.h>
#include <glib.h>

/* The `natural` of a compound term that is a C structure. */
#define TERM_IS_STRUCTURE 1

/* The `parts` of an atom that is an enumerator or a bool, and so has a number. */
extern const foldt_term enumerator_parts[];

static inline bool term_is_enumerator(const foldt_term *atom)
{
    return atom->parts == enumerator_parts;
}

void term_append(GString *out, const foldt_term *term);
