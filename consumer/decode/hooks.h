/* Decodes the calls and exits of traced functions, and their basic blocks. */
#pragma once

#include "decode/state.h"

/* These decode any one record. `site` is NULL for an exit with NO_SITE. */
enum progress decode_hook(struct decoder *decoder, const struct site *site, uint64_t record);
enum progress decode_block(struct decoder *decoder, uint32_t number);
enum progress decode_tail_call(struct decoder *decoder, uint64_t record);

static inline struct frame frame_for_block(const struct frame *top, const struct site *site)
{
    return (struct frame){
        {site->proc, &top->public, UINT64_MAX - site->number, top->public.depth + 1, 0}, 0};
}
