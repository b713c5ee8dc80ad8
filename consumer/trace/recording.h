/* A recording, and the order in which its blocks make a file. It may have several files. */
#pragma once

#include "trace/block.h"
#include "trace/summary.h"

struct recording {
    uint64_t id;
    struct start_block start_block;
    GPtrArray *symbols;         /* all symbol blocks, which each file repeats */
    struct end_block end_block; /* if it ended now */
    ZSTD_CCtx *context;
};

/* The caller fills in the start block, except the writer and the time. */
void recording_init(struct recording *recording);
void recording_clear(struct recording *recording);

struct block *recording_pack(const struct recording *recording, enum block_kind kind,
                             struct block_counts counts, const struct packer *content);
struct block *recording_pack_end(const struct recording *recording, struct block_counts counts,
                                 const struct end_block *end_block);

struct byte_sink {
    void (*write)(struct byte_sink *byte_sink, const void *bytes, size_t count);
};

/* Writes a file up to its first checkpoint. */
void byte_sink_start(struct byte_sink *byte_sink, const struct recording *recording,
                     const struct block *checkpoint);
void byte_sink_put(struct byte_sink *byte_sink, const struct block *block);

/* The destination of a recording's blocks. After any symbols, the first is a checkpoint. */
struct store {
    void (*put)(struct store *store, struct block *block);
    /* Sends on what it holds. NULL if it keeps everything until the end. */
    void (*flush)(struct store *store);
    /* `last` is a block of events, or NULL. A store that keeps everything can go on afterwards. */
    void (*finish)(struct store *store, struct block *last);
    void (*free)(struct store *store);
    /* Whether to drop deliveries, or to go on dropping them. NULL if it takes all. */
    bool (*is_full)(struct store *store, bool is_dropping);

    const struct recording *recording;
    uint64_t unit;         /* a file's or window's size; blocks stay well below it */
    int64_t period;        /* between flushes, in microseconds */
    bool needs_checkpoint; /* before the next events */
    bool no_optional_checkpoints;
    foldt_error *error; /* once it has failed, and takes no more */
};
