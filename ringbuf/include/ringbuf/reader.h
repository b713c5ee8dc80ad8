/* The consumer's end of a ring. It trusts nothing that it reads there. */
#pragma once

#include "layout.h"

/* The consumer's private view of one ring. */
struct reader {
    struct ring *ring;
    uint32_t chunks;
    bool drops;
    uint32_t taken;  /* chunks */
    uint32_t peeked; /* records of the next chunk that were read from the stage */
    uint16_t cpu;    /* the last that a chunk header gave */
};

struct records {
    const uint64_t *first;
    size_t count;
};

enum reading { READ_NOTHING, READ_RECORDS, READ_DAMAGE };

/* Empties the ring and offers it to the next thread. */
void reader_reset(struct reader *reader);

/* Whether a chunk or a gap waits. */
bool reader_ready(const struct reader *reader);

/* Takes the next chunk. Its records stay in place until the following call. */
enum reading reader_take(struct reader *reader, struct records *records);

/* Copies the stage's new records into `buffer`, which holds CHUNK_RECORDS; reader_take() will leave
 * them out. It stops at a hole unless the thread has `ended`, and yields nothing while a chunk
 * waits. It slows a busy thread: use it on a quiet one. */
enum reading reader_peek(struct reader *reader, bool ended, uint64_t *buffer,
                         struct records *records);

/* Takes the gap that follows the last chunk, and copies its calls into `open`, which holds
 * gap_room(). One that cannot end yet is left, unless the thread has `ended` or is waiting. */
enum reading reader_take_gap(struct reader *reader, bool ended, struct gap *gap, uint64_t *open);

/* Answers the thread's request, unless a signal handler has replaced it with another. */
void reader_reply(struct reader *reader, uint32_t request, uint64_t reply);
