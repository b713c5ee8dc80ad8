/* Prolog's terms as the values of a probe. */
#pragma once

#include <SWI-Prolog.h>

void terms_write_args(term_t goal);

/* For a choice point that is being removed, when the stack must not grow: what is nested deeply is
 * written as '...'. */
void terms_write_shallow_args(term_t goal);
