/* The consumer's state for one ring, with the records that are queued for its thread. */
#pragma once

#include <glib.h>
#include <ringbuf/reader.h>

struct slot {
    struct reader reader;
    bool open;
    bool fresh;            /* opened in this round */
    bool busy;             /* has published since the stages were last read */
    unsigned published_in; /* the last round in which it did */
    int32_t process, thread_id;

    /* Another thread waits until all that this one had written is taken. That is so when its stage
     * has been read, or when its chunks have been taken up to `awaited`. */
    bool is_awaited;
    uint32_t awaited;
    bool follows;   /* this one waits so */
    unsigned asked; /* in which round */

    /* Records that have been taken from the ring, or made by us, and come before its next. */
    GArray *queued;    /* NULL if there are none */
    unsigned dequeued; /* of them */
};

void slot_enqueue(struct slot *slot, struct records records);

/* Gives the thread calls without events, the outermost first. Each is its hook's record. */
void slot_bridge_stack(struct slot *slot, const uint64_t *calls, size_t count);

/* Takes the thread's gap, if it has one, and bridges it. */
void slot_bridge_gap(struct slot *slot, bool ended);

/* Copies so many of the held records into `buffer`, or as many as there are and as it holds. */
struct records slot_dequeue(struct slot *slot, size_t count, uint64_t buffer[CHUNK_RECORDS]);
