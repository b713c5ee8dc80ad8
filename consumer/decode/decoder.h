/* Turns records into events, deriving all that the producer does not send. */
#pragma once

#include "decode/state.h"

/* Takes records or a thread's end. The previous delivery must have been decoded. */
void decoder_accept(struct decoder *decoder, const struct delivery *delivery);

/* Replaces the batch with the delivery's next events; false if it has none left. */
bool decoder_next_batch(struct decoder *decoder);

/* Empties the batch. Returns whether a hook's record is next, with nothing left from before it. */
bool decoder_is_between_events(struct decoder *decoder);
