/* The Byrd boxes of the calling thread. wrappers.pl shows the clause that calls these.
 *
 * A box has a wrapper's frame, and above it the choice point of enter/3, which reports failure or
 * an exception. A last call needs neither: it ends when its caller does, at the same port. So it
 * only joins its caller's box, and a loop runs in constant space. */
#pragma once

#include "predicates.h"

/* These take the arguments of enter/3 and leave/2. They return the number of the box if a choice
 * point is to be left for it, and otherwise zero. */
uint32_t boxes_enter(term_t arguments, struct here here, struct wrapper *wrapper);
uint32_t boxes_leave(term_t arguments, struct here here, bool *is_done);

/* The choice point of enter/3 is resumed, or removed. boxes_drop() is true for an exception. */
void boxes_fail(uint32_t box);
bool boxes_drop(uint32_t box);

/* The same for that of leave/2. */
void boxes_redo(uint32_t box);
void boxes_commit(void);

/* A call of an unknown procedure has raised its error. */
void boxes_unknown(struct predicate *predicate, uint32_t mark, term_t goal);

/* The predicate of the innermost open call that has events; NULL if there is none. */
const struct predicate *boxes_innermost(void);

/* Whether the engine is the thread's own, so that its calls are traced. */
bool boxes_are_of(const uintptr_t *engine);

/* How far above the frame of enter/3 the next one is put, after its choice point. */
extern place choice_size;

/* Whether any built-in predicate is traced. */
extern bool traces_built_ins;
