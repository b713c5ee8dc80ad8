/* Finds the records behind a batch's events, so that a recording can end on the refused one. */
#pragma once

#include "decode/state.h"

/* Where the delivery would have to end to give the batch's first `*count` events. If one record
 * gives the last of them and more, it raises *count to include those. */
const uint64_t *decoder_cut(const struct decoder *decoder, size_t *count);
