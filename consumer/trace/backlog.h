/* A pipe between two threads, buffered in a temporary file. */
#pragma once

#include "trace/recording.h"
#include "trace/scanner.h"

struct backlog {
    struct byte_sink byte_sink; /* waits while it is full */
    struct byte_source byte_source;
    int fd;

    GMutex mutex;
    GCond changed;
    uint64_t limit;          /* the file is a circle of this size */
    uint64_t written, taken; /* since it was last empty */
    bool ended, abandoned, has_filled;
    int cause; /* of a failure that waiting did not cure */
};

/* It must be closed in any case. */
bool backlog_open(struct backlog *backlog, uint64_t limit, bool in_memory, foldt_error **error);
void backlog_close(struct backlog *backlog);

uint64_t backlog_bytes(struct backlog *backlog);

/* The writer ends the backlog; the reader abandons it. */
void backlog_end(struct backlog *backlog);
void backlog_abandon(struct backlog *backlog);
