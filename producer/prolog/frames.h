/* What the hook needs to know of Prolog's frames and choice points, all of which must be alive. */
#ifndef PROLOG_FRAMES_H
#define PROLOG_FRAMES_H

#include "peek.h"
#include "predicates.h"

/* Zero for the outermost. */
place frame_parent(place frame);

/* It gives the parent too. */
const struct predicate *frame_predicate(place frame, place *parent);

/* Whether it is only there for the tracer's sake. */
bool choice_is_idle(place choice);

/* Whether any of the choice points from `choice` down to the frame offers an alternative. */
bool frame_has_alternative(place frame, place choice);

/* The mark of the line that has made the frame `made`, for the call of `callee` in `frame` to which
 * that has led; zero if it is unknown. */
uint32_t frame_call_site(place made, place frame, const struct predicate *callee);

/* Whether the stacks are near their limit. It looks now and then, as the frames get higher. */
bool frame_is_cramped(place frame);

/* Writes the arguments as a probe's values. */
void frame_write_args(place frame);

/* Has every thread forget Prolog's answers, since loading a file frees code. */
void frames_forget(void);

/* For a thread that ends. */
void frames_free(void);

#endif
