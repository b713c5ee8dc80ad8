/* Keeps a few words from a call to its exit, by the call's stack pointer. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

struct kept {
    uint32_t list; /* the index of the steps for the exit */
    uint8_t known; /* a bit for each of the words that could be read */
    uint64_t ticket, words[KEPT_WORDS];
};

/* Gives the words a ticket that no other call with that stack pointer has, and stores them. Earlier
 * ones there have been left by a jump, and are forgotten, except those of a chain that the call
 * `is_chained` to. Returns false if there is no room. */
bool foldt_keep(uintptr_t sp, struct kept *words, bool is_chained);

/* The call with that stack pointer has made a tail call, and waits for the end of its chain. */
void foldt_keep_for_chain(uintptr_t sp);

/* Takes out the words of the call with that stack pointer, or of any one in its chain. Returns
 * false if there is none. */
bool foldt_take_kept(uintptr_t sp, bool of_chain, struct kept *words);

void foldt_drop_kept(void);

#pragma GCC visibility pop
