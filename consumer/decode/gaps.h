/* Decodes the notes that carry a stack over a gap or an attach. They give no events. */
#pragma once

#include "decode/state.h"

enum progress decode_gap(struct decoder *decoder, enum note_type type, uint64_t payload);
