/* A checkpoint is all that the decoder knows between two deliveries. A trace can start at one, and
 * a replay can resume at one. */
#pragma once

#include "decode/decoder.h"
#include "trace/catalog.h"

#define COST_OF_FRAME (sizeof(struct choice) * 2 * COST_OF_BYTE)
#define COST_OF_THREAD (2 * COST_OF_OBJECT)

void checkpoint_write(const struct decoder *decoder, struct packer *out);

/* What other recordings have used up of the numbers of events, calls and threads. */
struct numbering {
    uint64_t events, calls;
    uint32_t threads;
};

/* Replaces the decoder's threads. The frames of procedures that are now skipped are left out. */
void checkpoint_read(struct decoder *decoder, const struct catalog_reader *catalog,
                     struct numbering base, uint32_t version, struct unpacker *in);
