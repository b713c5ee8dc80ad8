/* Reads frames and choice points in place. Asking Prolog would cost more than the tracer itself.
 *
 * PL_step_context() gives a frame's parent and where it returns to. Two more words have no
 * interface: a frame's definition and the type of a choice point. They are found by looking at
 * known ones, and serve only as keys under which Prolog's answers are kept. */
#ifndef PROLOG_PEEK_H
#define PROLOG_PEEK_H

#include <SWI-Prolog.h>
#include <stdbool.h>

/* Of a frame or a choice point in the local stack. Of two that are alive, the older is lower. */
typedef uintptr_t place;

struct peeked {
    place parent;
    uintptr_t definition, return_address;
};

/* A foreign predicate, calibrate(+Frame, +Choice, +OtherChoice). The frame is its caller's, and the
 * choice points are of two types. */
foreign_t peek_calibrate(term_t arguments, int arity, control_t context);

/* The hook calls this first, with its arguments. */
void peek_start(term_t arguments);

/* These fail if nothing could be found, or if FOLDT_PEEK is 0. */
bool peek_frame(place frame, struct peeked *peeked);
bool peek_choice(place choice, uint32_t *type);

#endif
