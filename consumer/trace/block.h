/* The frame of a trace file: a header, then compressed and checksummed blocks. docs/format.md is
 * the specification. Every released version must stay readable. */
#pragma once

#include <zstd.h>

#include "decode/cost.h"
#include "trace/pack.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "these structures are the file's bytes");

#define TRACE_MAGIC \
    "\x89"          \
    "foldt\r\n"
#define TRACE_VERSION 2
#define BLOCK_MAGIC \
    "\xf0"          \
    "blk"

struct file_header {
    char magic[8];
    uint32_t version;
    uint32_t checksum; /* of the above */
};

enum block_kind {
    BLOCK_START = 1,
    BLOCK_SYMBOLS,
    BLOCK_CHECKPOINT,
    BLOCK_EVENTS,
    BLOCK_END,
    BLOCK_GAP
};

/* A recording's totals up to the end of some block. */
struct block_counts {
    uint64_t events;
    uint32_t event_blocks, symbol_blocks;
};

struct block_header {
    char magic[4];
    uint32_t kind;
    uint64_t recording; /* random, and the same in all its files */
    struct block_counts counts;
    uint32_t stored_bytes, content_bytes;
    uint32_t stored_checksum;
    uint32_t checksum; /* of the above */
};

/* Counted with g_rc_box_acquire(). */
typedef struct block {
    struct block_header header;
    unsigned char stored[];
} counted_block;

G_DEFINE_AUTOPTR_CLEANUP_FUNC(counted_block, g_rc_box_release)

/* A block of events has any number of these, each followed by its records. */
struct delivery_header {
    uint16_t records; /* none if the thread has ended */
    uint16_t slot;
    int32_t process, thread_id;
    uint32_t zero;
    uint64_t time; /* in microseconds since the recording began */
};

_Static_assert(sizeof(struct block_header) == 48 && sizeof(struct delivery_header) == 24, "format");

#define EVENT_BLOCK_LIMIT (4 << 20)
#define BLOCK_LIMIT INT32_MAX

/* A writer pads each block so that it has a byte for this much of the cost of reading it. A
 * reader allows twice that, so a small file cannot demand much time or memory. */
#define COST_PER_STORED_BYTE 512
#define FREE_COST (256 << 20)

static inline uint64_t content_cost(const struct block_header *header)
{
    return (uint64_t)header->content_bytes * (header->kind == BLOCK_EVENTS ? 1 : 2 * COST_OF_BYTE);
}

static inline size_t block_bytes(const struct block *block)
{
    return sizeof block->header + block->header.stored_bytes;
}

uint32_t checksum(const void *bytes, size_t count);

struct file_header file_header(void);

/* `model` gives the kind, the recording and the counts. The content must be within BLOCK_LIMIT. */
struct block *block_pack(ZSTD_CCtx *context, struct block_header model,
                         const struct packer *content);

/* Fills `content` with header->content_bytes, or returns false. */
bool block_unpack(ZSTD_DCtx *context, const struct block_header *header, const void *stored,
                  void *content);
