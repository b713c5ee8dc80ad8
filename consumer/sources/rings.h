/* Takes records from all the rings of an area in turn, and looks after the rings themselves. */
#ifndef SOURCES_RINGS_H
#define SOURCES_RINGS_H

#include <ringbuf/pool.h>

#include "sources/sampler.h"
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
    bool follows;   /* this one waits so */
    unsigned asked; /* in which round */

    /* Records that have been taken from the ring, or made by us, and come before its next. */
    GArray *held;   /* NULL if there are none */
    unsigned given; /* of them */
};

struct attachment;

struct rings {
    struct pool pool;
    struct pool_options options;
    struct attachment *attachment; /* NULL for a program that we have started */
    struct stalls stalls;
    bool has_told_of_refusal;
    struct sampler *sampler; /* NULL unless samples are wanted */

    /* If events have times, they are given in that order: see ordering.c. */
    bool is_ordered, is_merging, is_last_round;
    uint64_t horizon, latest;
    struct sites *sites;
    GArray *slots;
    unsigned open_count;
    bool deserted; /* no process is left, whatever the lifelines say */

    /* The round in progress. */
    unsigned round, position, visits;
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

/* Takes the thread's gap, its next chunk, or else its stage if it may `peek`. Returns whether there
 * was anything, which is in *records unless it has been added to what is held. */
bool rings_read(struct rings *rings, struct slot *slot, bool ended, bool peek,
                struct records *records);

/* requests.c */

/* Answers the thread's request, or goes some way towards that. */
void rings_serve(struct rings *rings, struct slot *slot, uint32_t request);

/* Whether it has gone on without its stack having been read. Its one event is then left out. */
bool slot_lacks_stack(const struct rings *rings, const struct slot *slot);

/* Tells the producers whether they can drop events by themselves. */
void rings_review_sites(struct rings *rings);

/* Says, once, that the program has been kept from switching its sites. */
void rings_note_refusal(struct rings *rings, int cause);

/* held.c */

void slot_hold(struct slot *slot, struct records records);

/* Gives the thread calls without events, the outermost first. Each is its hook's record. */
void slot_bridge_stack(struct slot *slot, const uint64_t *calls, size_t count);

/* Takes the thread's gap, if it has one, and bridges it. */
void slot_bridge_gap(struct slot *slot, bool ended);

/* Copies so many of the held records into `buffer`, or as many as there are and as it holds. */
struct records slot_give(struct slot *slot, size_t count, uint64_t buffer[CHUNK_RECORDS]);

/* ordering.c */

/* Starts a round by taking all that each thread has written. */
void ordering_gather(struct rings *rings);

/* The index of the thread whose held records come next, and how many; -1 if they must wait. */
int ordering_next(struct rings *rings, size_t *count);

#endif
