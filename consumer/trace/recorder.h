/* Gathers a decoder's deliveries into blocks, with the symbols and checkpoints for a replay. */
#pragma once

#include "decode/decoder.h"
#include "trace/catalog.h"
#include "trace/recording.h"

struct recorder {
    struct recording recording;
    struct store *store;
    struct decoder *decoder;
    struct block_counts counts;
    int64_t started, flushed; /* from g_get_monotonic_time() */
    bool is_untimed;          /* the events have happened elsewhere */
    bool finished;

    struct catalog_writer catalog;
    struct packer symbols; /* not yet in the store */

    GString *events;      /* likewise */
    size_t last_delivery; /* its offset in `events` */
    bool decoding;        /* the last delivery is being decoded */
    uint64_t cost;        /* the decoder's, before `events` */

    bool is_dropping;
    uint64_t lost, restarts; /* the decoder's, as far as the recording accounts for them */

    /* How much is still to come before another checkpoint is worth its cost. */
    int64_t content_due, stored_due;
};

/* Takes over the store. The caller fills in the start block, except its wanted attributes. */
struct recorder *recorder_new(struct store *store, struct decoder *decoder);
void recorder_free(struct recorder *recorder);

/* Puts a checkpoint, which otherwise waits for the first delivery. No events may be pending. */
void recorder_checkpoint(struct recorder *recorder);

/* Call after a delivery is decoded and before the next is fetched. */
void recorder_end_delivery(struct recorder *recorder);

/* Takes a delivery of any kind, and points it to a copy of its records that cannot change. */
void recorder_take(struct recorder *recorder, struct delivery *delivery);

/* Ends the recording after the first `position` events of the decoder's batch. For a `snapshot`, a
 * flight recorder writes what it has, and goes on. Failures show in the store's error. */
void recorder_finish(struct recorder *recorder, size_t position, struct end_block end_block,
                     bool snapshot);
