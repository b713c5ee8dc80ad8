/* Which lines a function enters on each way from one stretch to the next. A line's count is how
 * often it is entered, as for gcov. What only cleans up after an exception is of no line. */
#pragma once

#include "graph.h"

struct entering;

struct entering *entering_new(const struct graph *graph);
void entering_free(struct entering *entering);

/* The stretches that one leads to, in the order of their code. */
const GPtrArray *entering_ways(const struct entering *entering, const struct node *head);

/* The positions, one for each line, that a stretch has code of. */
const GArray *entering_lines(const struct entering *entering, const struct node *head);

/* Appends the positions of those entered. `from` is NULL for a root. */
void entering_follow(const struct entering *entering, const struct node *from,
                     const struct node *to, GArray *entered);
