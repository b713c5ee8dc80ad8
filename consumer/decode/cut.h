/* Finds the records behind a batch's events, so that a recording can end on the refused one. */
#pragma once

#include "decode/state.h"

/* Returns where the delivery must end to give the batch's first *count events. Raises *count if the
 * last record gives further events. */
const uint64_t *decoder_cut(const struct decoder *decoder, size_t *count);
