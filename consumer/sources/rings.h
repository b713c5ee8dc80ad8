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

    /* Records of our own making, which come before the thread's next. NULL if there are none. */
    GArray *bridge;
    unsigned bridged;
};

struct attachment;

struct rings {
    struct pool pool;
    struct pool_options options;
    struct attachment *attachment; /* NULL for a program that we have started */
    struct stalls stalls;
    bool has_told_of_refusal;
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
    size_t bytes;  /* zero to leave it to us */
    bool prompt;   /* the program may have to be halted, so it should not run far ahead */
    bool is_guest; /* of a program that has other things to do with its memory */
    struct pool_options pool;
};

/* Chooses the sizes, without making anything yet. *rings must be closed in any case. */
bool rings_plan(struct rings *rings, const struct ring_options *options, foldt_error **error);

/* Makes the area, in `fd` as pool_open() takes it. */
bool rings_open(struct rings *rings, int fd, foldt_error **error);
void rings_close(struct rings *rings);

static inline struct slot *slot_at(const struct rings *rings, unsigned index)
{
    return &g_array_index(rings->slots, struct slot, index);
}

/* Starts a round, which visits every thread once. */
void rings_start_round(struct rings *rings, enum peeking peeking);

/* The round's next delivery; false when it is over. */
bool rings_next(struct rings *rings, struct delivery *delivery);

/* Whether a round would find a chunk, a request or a thread that waits for a ring. */
bool rings_ready(const struct rings *rings);

/* requests.c */

/* Answers the thread's request, or goes some way towards that. */
void rings_serve(struct rings *rings, struct slot *slot, uint32_t request);

/* Tells the producers whether they can drop events by themselves. */
void rings_review_sites(struct rings *rings);

/* Says, once, that the program has been kept from switching its sites. */
void rings_note_refusal(struct rings *rings, int cause);

/* bridge.c */

/* Gives the thread calls without events, the outermost first. Each is its hook's record. */
void slot_bridge_stack(struct slot *slot, const uint64_t *calls, size_t count);

/* Takes the thread's gap, if it has one, and bridges it. */
void slot_bridge_gap(struct slot *slot, bool ended);

/* Copies the next of those records into `buffer`, which holds CHUNK_RECORDS. */
bool slot_take_bridge(struct slot *slot, uint64_t *buffer, struct records *records);

#endif
