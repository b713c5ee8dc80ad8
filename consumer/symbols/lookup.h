/* Finds what an expression means in one function. */
#pragma once

#include "symbols/signature.h"

struct lookup_place {
    const struct object *blank; /* has the first three fields of an object */
    const struct function *function;
    const GArray *places;
};

/* Has the value sent, and returns how to read it. Sets *is_mistake if the function has no such
 * name, or if a type has no such part. */
struct parameter lookup_value(const struct lookup_place *place, const char *text, bool *is_mistake);

/* The names of a function's parameters, each between spaces, as a new string. */
char *lookup_parameter_names(Dwarf_Die *function);
