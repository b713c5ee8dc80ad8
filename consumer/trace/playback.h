/* Turns the blocks of trace files back into deliveries, and keeps the sites and the decoder in step
 * with them. It knows nothing of where the bytes come from. */
#pragma once

#include "trace/checkpoint.h"
#include "trace/scanner.h"
#include "trace/summary.h"

/* Several playbacks of one trace may share the segments between its checkpoints. The first to reach
 * a segment takes it, but the leader takes the last, to get the final stacks. */
struct segments {
    _Atomic uint64_t taken;
    uint64_t count;
};

struct playback {
    struct source source; /* its `next` is the owner's to set */
    struct decoder *decoder;
    bool skips_damage;
    bool skips_events;                  /* it checks the blocks of events, and delivers none */
    const struct attribute_set *needed; /* of each file; may be NULL */
    bool allows_missing;
    struct segments *segments; /* may be NULL */
    bool leads;

    /* Over all the inputs. */
    ZSTD_DCtx *context;
    uint64_t bytes_before; /* in earlier inputs */
    uint64_t events_read;  /* by the files' own count */
    uint64_t checkpoints;
    bool truncated, stopped, damaged;
    bool has_losses;    /* by the files' own account */
    bool skips_segment; /* another playback has taken it */

    /* The input, which may hold several files. */
    const char *name;
    struct scanner scanner;
    enum { EXPECT_HEADER, EXPECT_START, EXPECT_BLOCKS } expecting;
    unsigned files;
    struct start_block start_block;
    struct block_counts first; /* the counts before this file */
    struct end_block end_block;
    bool has_end_block;

    /* The recording. */
    uint64_t id;
    struct catalog_reader catalog;
    struct numbering base;
    int64_t base_time;
    struct block_counts counts; /* what has been delivered, or counted as lost */
    bool in_step;               /* the decoder is ready for the next block of events */
    bool gap_is_known;

    /* The block. */
    char *content;
    size_t capacity, length, used;
};

void playback_init(struct playback *playback, struct decoder *decoder);
void playback_clear(struct playback *playback);

/* Goes on with another input. `name` is borrowed. */
void playback_open(struct playback *playback, const char *name, struct byte_source *byte_source);

/* DELIVERY_END ends the current input. If `stopped` is set, open no other. */
struct delivery playback_next(struct playback *playback);
