/* Writes bytes in order without waiting for them: through io_uring, several writes at a time. A
 * stream, or a system that refuses io_uring, gets plain writes. */
#pragma once

#include <liburing.h>

#include "trace/recording.h"

#define DISK_WRITES 8

struct disk {
    struct byte_sink byte_sink;
    int fd;
    bool is_stream, has_ring;
    struct io_uring ring;
    struct disk_write {
        GString *bytes;
        uint64_t offset;
        bool in_flight;
    } writes[DISK_WRITES], *filling;

    uint64_t length; /* of all that it has been given */
    int cause;       /* of the first failure, after which it writes no more */
    uint64_t failed_at;
};

/* `fd` is borrowed. */
void disk_open(struct disk *disk, int fd, bool is_stream);
void disk_close(struct disk *disk);

/* Flushing starts the writes. Draining also waits until they finish or fail. */
void disk_flush(struct disk *disk);
void disk_drain(struct disk *disk);

/* The offset up to which everything is known to be written. */
uint64_t disk_written(const struct disk *disk);
