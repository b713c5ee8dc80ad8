/* Counts calls and exits by stack, without making events of them.
 *
 * A program has far fewer stacks than events. So monitors that only add up what they find on the
 * stack can be told of each stack once, with its count, and any number of them cost as much as
 * none.
 */
#pragma once

#include "decode/decoder.h"

struct stack_tally;

/* It takes nothing until the decoder has had so many events. */
struct stack_tally *tally_new(uint64_t events_to_start);
void tally_free(struct stack_tally *tally);

/* Takes up to `limit` of the ordinary calls and exits that come next in the delivery, and returns
 * how many. The batch must have been folded; it is left empty. */
size_t tally_take(struct stack_tally *tally, struct decoder *decoder, uint64_t limit);

/* Whether it must be emptied before it can take more. */
bool tally_is_due(const struct stack_tally *tally, const struct decoder *decoder);

struct tallied {
    foldt_frame frame; /* its `call` only tells it from other frames */
    uint64_t calls, exits;
};

/* Empties it, and returns what it had, callers first. That is valid until the next call. */
const struct tallied *tally_empty(struct stack_tally *tally, size_t *count);
