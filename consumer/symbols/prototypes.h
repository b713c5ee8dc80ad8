/* The values of a function that has no debug information: by its prototype, if it is a common one
 * of the C library, and else as the registers `arg0` to `arg5` and `retval`. */
#pragma once

#include "symbols/signature.h"

/* NULL if the function is not known. */
const char *prototype_of(const char *symbol);

/* The names of its parameters, each between spaces, as a new string. */
char *prototype_parameter_names(const char *prototype);

/* Adds the parameters and the result. */
void prototype_add_arguments(GArray *signature, const char *prototype, struct fetches *fetches);

/* Like lookup_value(). `prototype` may be NULL. */
struct parameter prototype_value(const char *prototype, const char *text, bool is_for_exit,
                                 struct fetches *fetches);
