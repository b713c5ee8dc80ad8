/* Mends the positions that a compiler has given to a function's code. */
#pragma once

#include "graph.h"

void positions_mend(const struct graph *graph, struct sources *sources);
