/* Takes the repeats out of a block of events, ahead of zstd. docs/format.md describes the bytes.
 *
 * zstd's fast levels match from a single record, which finds only short matches in recursive code.
 * Hashing eight records finds matches of hundreds, at a fraction of the cost.
 */
#pragma once

#include "trace/pack.h"

/* The words must be within EVENT_BLOCK_LIMIT. */
void repeats_remove(struct packer *out, const uint64_t *words, size_t count);

/* Returns whether `in` stands for exactly that many words. */
bool repeats_restore(struct unpacker *in, uint64_t *words, size_t count);
