/* Decodes the calls and exits of traced functions, and their basic blocks. */
#pragma once

#include "decode/state.h"

/* These decode any one record. `site` is NULL for an exit with NO_SITE. */
enum progress decode_hook(struct decoder *decoder, const struct site *site, uint64_t record);
enum progress decode_block(struct decoder *decoder, uint32_t number);
enum progress decode_tail_call(struct decoder *decoder, uint64_t record);
