/* Gives a procedure one label in the outcomes of several builds. In a build with a namesake, "area"
 * becomes "area(int)". Such labels are shortened again; the caller adds up the rows. */
#pragma once

#include "results/outcome.h"

void labels_match(foldt_outcome *const *outcomes, size_t count);

/* Also joins labels that may or may not be one procedure, such as renumbered lambdas. Unlike
 * labels_match(), it may change two outcomes of one build. */
void labels_match_loosely(foldt_outcome *before, foldt_outcome *after);
