/* Counts calls and exits by stack, without making events. There are far fewer stacks than events,
 * so monitors that only add up can get each stack once, with its counts, at almost no cost. */
#pragma once

#include "decode/decoder.h"

struct stack_tally;

/* The tally takes nothing until the decoder has had that many events. */
struct stack_tally *tally_new(uint64_t events_to_start);
void tally_free(struct stack_tally *tally);

/* Takes up to `limit` of the ordinary calls and exits that come next in the delivery, and returns
 * how many. The batch must have been folded; it is left empty. */
size_t tally_take(struct stack_tally *tally, struct decoder *decoder, uint64_t limit);

/* Whether the tally must be emptied before it can take more. It must also be emptied before its
 * sites are forgotten. */
bool tally_is_due(const struct stack_tally *tally);

struct tallied {
    foldt_frame frame; /* its `call` only tells it from other frames */
    uint64_t calls, exits;
};

/* Has it count blocks too, for monitors that need no stack of theirs. */
void tally_take_blocks(struct stack_tally *tally, bool takes_blocks);

struct tallied_block {
    foldt_frame frame; /* an outermost one */
    uint32_t site, address;
    enum foldt_port port; /* if it is not FOLDT_BLOCK, the site has had as many events of both */
    uint64_t times;
};

struct tally_counts {
    const struct tallied *stacks; /* callers first */
    const struct tallied_block *blocks;
    size_t stack_count, block_count;
};

/* They are valid until the tally is next used. */
struct tally_counts tally_empty(struct stack_tally *tally);
