/* Finds the whole, undamaged blocks in a stream of bytes, without seeking. */
#pragma once

#include "base/error.h"
#include "trace/block.h"

struct byte_source {
    /* As read(), but after a short wait it fails with EAGAIN. */
    ssize_t (*read)(struct byte_source *byte_source, void *bytes, size_t count);
};

struct scanner {
    struct byte_source *byte_source;
    GString *buffer;
    size_t used;     /* of the buffer */
    uint64_t offset; /* in the stream, of the first byte that is not used */
    bool searching;  /* for the next block after damage */

    /* What it has last found. */
    uint64_t found_at;
    struct block_header header;
    const void *stored; /* valid until the next call */
    uint32_t version;
    int cause;
};

enum finding {
    FOUND_HEADER, /* of a file of that `version` */
    FOUND_BLOCK,
    FOUND_NOTHING,    /* for now */
    FOUND_END,        /* of the stream, where a block could start */
    FOUND_CUT,        /* the end of the stream, anywhere else */
    FOUND_DAMAGE,     /* the next call goes on past it */
    FOUND_FOREIGN,    /* bytes where a header should be */
    FOUND_READ_ERROR, /* of that `cause` */
};

void scanner_init(struct scanner *scanner, struct byte_source *byte_source);
void scanner_clear(struct scanner *scanner);

enum finding scanner_header(struct scanner *scanner);

/* It may find a header instead, if another file has been appended to one that was cut short. */
enum finding scanner_block(struct scanner *scanner);
