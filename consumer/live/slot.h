/* The consumer's state for one ring. */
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
    int64_t name_is_due; /* when to read the thread's name again */

    /* Another thread is waiting for this one's records to be read. The wait ends when the stage has
     * been read, or the chunks up to `awaited`. */
    bool is_awaited;
    uint32_t awaited;
    bool follows;   /* this thread is waiting for another */
    unsigned asked; /* the round in which that wait began */

    /* Records, read from the ring or made here, to deliver before the ring's next. */
    GArray *queued;    /* NULL if there are none */
    unsigned dequeued; /* how many have been delivered */

    GArray *open_calls; /* until the thread has asked for them: see <ringbuf/patch.h> */
};

void slot_enqueue(struct slot *slot, struct records records);

/* Queues notes that push the calls whose hooks' records these are, outermost first, without events.
 * The record of a tail call may follow one. */
void slot_bridge_stack(struct slot *slot, const uint64_t *records, size_t count);

/* Takes the thread's gap, if it has one, and bridges it. */
void slot_bridge_gap(struct slot *slot, bool ended);

/* Moves up to `count` queued records into `buffer`. */
struct records slot_dequeue(struct slot *slot, size_t count, uint64_t buffer[CHUNK_RECORDS]);
