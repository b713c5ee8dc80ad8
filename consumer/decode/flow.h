/* Decodes the notes that move control without a return: jumps, exceptions, fibers and forks. */
#pragma once

#include "decode/state.h"

enum progress decode_flow(struct decoder *decoder, enum note_type type, uint64_t payload);

/* Switches to the context that runs at `sp`, if the program has changed stacks without a note.
 * Returns false if that must wait for the next batch. */
bool follow_stack(struct decoder *decoder, uint32_t sp, bool is_call);

/* Counts the top frames that are gone if code runs at `sp`: those less than `margin` above it. With
 * `guessing`, when `sp` comes from an event and not a note, one far out of bounds ends none. */
size_t frames_left(struct decoder *decoder, uint32_t sp, int margin, bool guessing);
