/* Turns records into events, deriving all that the producer does not send. */
#ifndef DECODE_DECODER_H
#define DECODE_DECODER_H

#include "decode/batch.h"
#include "decode/context.h"
#include "sources/source.h"
#include "symbols/sites.h"

struct thread {
    uint32_t number; /* zero until its first event */
    int32_t process, thread_id;

    struct context context; /* the running one */
    struct context own;     /* the thread's own while a fiber runs; else blank */
    uint64_t fiber;         /* the base of the running one, or zero */
    struct fibers *fibers;  /* shared with the process's other threads */
    uint32_t signal_stack, signal_stack_bytes;
    uint64_t size; /* from NOTE_SIZE */

    /* What has come ahead of a probe's event. */
    const struct site *mark;
    enum { VALUES_NONE, VALUES_COMING, VALUES_READY } valuing;
    GArray *tokens;

    /* What has come ahead of hooks' events, and its tokens. */
    GArray *captures, *captured;
};

struct decoder {
    struct sites *sites;
    GPtrArray *threads;     /* by slot */
    GHashTable *forks;      /* copies of threads, by token */
    GQueue last_words;      /* the latest threads that ended inside a call */
    GHashTable *complaints; /* each is made once */
    uint64_t events, calls, lost;
    uint32_t thread_count;
    bool broken; /* it has warned why it cannot go on */

    /* What is left of the delivery. */
    struct thread *thread;
    const uint64_t *next, *end;
    const struct site *first_block; /* of the call just decoded, if its event is still to add */
    size_t abandoned; /* frames that get their exceptions before the next record is read */

    struct batch batch;
};

void decoder_init(struct decoder *decoder, struct sites *sites);
void decoder_clear(struct decoder *decoder);

/* Takes records or a thread's end. The previous delivery must have been decoded. */
void decoder_accept(struct decoder *decoder, const struct delivery *delivery);

/* Replaces the batch with the delivery's next events; false if it has none left. */
bool decoder_next_batch(struct decoder *decoder);

#endif
