/* Gives a procedure one label in the outcomes of several builds.
 *
 * A label has more detail in a build that has a namesake: "area" there is "area(int)". Such labels
 * are replaced by the shorter one, and whoever adds up rows of the same name does the rest. */
#pragma once

#include "results/outcome.h"

void labels_match(foldt_outcome *const *outcomes, size_t count);

/* Also joins those that cannot be told to be the same or not, such as lambdas whose numbers differ.
 * Unlike the other, it may change two outcomes of one build. */
void labels_match_loosely(foldt_outcome *before, foldt_outcome *after);
