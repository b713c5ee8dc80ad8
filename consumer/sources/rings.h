/* Takes records from all the rings of an area in turn, and looks after the rings themselves. */
#ifndef SOURCES_RINGS_H
#define SOURCES_RINGS_H

#include <ringbuf/pool.h>

#include "sources/source.h"
#include "symbols/sites.h"

struct slot {
    struct reader reader;
    bool open;
    bool fresh; /* opened in this round */
    bool busy;  /* has published since the stages were last read */
    int32_t process, thread_id;

    /* Another thread waits until all that this one had written is taken. That is so when its stage
     * has been read, or when its chunks have been taken up to `awaited`. */
    bool is_awaited;
    uint32_t awaited;
    bool follows; /* this one waits so */
};

struct rings {
    struct pool pool;
    struct sites *sites;
    GArray *slots;
    unsigned open_count;
    bool deserted; /* no process is left, whatever the lifelines say */

    /* The round in progress. */
    unsigned position, visits;
    enum peeking { PEEK_NONE, PEEK_QUIET, PEEK_ALL } peeking;
    bool productive;
    int busiest_cpu; /* -1 unless exactly one thread published in this round */
    unsigned publishers;

    foldt_error *trouble; /* why the trace cannot go on */
    uint64_t buffer[CHUNK_RECORDS];
};

struct ring_options {
    size_t bytes; /* zero to leave it to us */
    bool prompt;  /* the program may have to be halted, so it should not run far ahead */
    struct pool_options pool;
};

bool rings_open(struct rings *rings, const struct ring_options *options, foldt_error **error);
void rings_close(struct rings *rings);

/* Starts a round, which visits every thread once. */
void rings_start_round(struct rings *rings, enum peeking peeking);

/* The round's next delivery; false when it is over. */
bool rings_next(struct rings *rings, struct delivery *delivery);

/* Whether a round would find a chunk, a request or a thread that waits for a ring. */
bool rings_ready(const struct rings *rings);

#endif
