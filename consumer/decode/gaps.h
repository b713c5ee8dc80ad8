/* Decodes the notes that bridge a gap. */
#pragma once

#include "decode/state.h"

enum progress decode_gap(struct decoder *decoder, enum note_type type, uint64_t payload);
