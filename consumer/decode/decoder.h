/* Turns records into events, deriving all that the producer does not send. */
#ifndef DECODE_DECODER_H
#define DECODE_DECODER_H

#include "decode/batch.h"
#include "decode/context.h"
#include "decode/effort.h"
#include "sources/source.h"
#include "symbols/sites.h"

/* What a hook has sent ahead of its event. */
struct capture {
    uint32_t word;   /* the low half of its event's record */
    uint32_t caller; /* the site to which the call returns, or zero */
    unsigned first_token;
};

#define CAPTURE_LIMIT 64 /* nested in one thread */

struct thread {
    uint32_t number; /* zero until its first event */
    int32_t process, thread_id;

    struct context context; /* the running one */
    struct context own;     /* the thread's own while a fiber runs; else blank */
    uint64_t fiber;         /* the base of the running one, or zero */
    struct fibers *fibers;  /* shared with the process's other threads */
    uint32_t signal_stack, signal_stack_bytes;
    uint32_t own_stack, own_stack_bytes; /* zero bytes if it is not known */
    uint64_t size;                       /* from NOTE_SIZE */
    uint64_t time;                       /* from NOTE_TIME */

    /* What has come ahead of a probe's event. */
    const struct site *mark;
    enum { VALUES_NONE, VALUES_COMING, VALUES_READY } valuing;
    GArray *tokens;

    /* What has come ahead of hooks' events, and its tokens. */
    GArray *captures, *captured;
};

#define LAST_WORDS_LIMIT 64

struct decoder {
    struct sites *sites;
    GPtrArray *threads;     /* by slot */
    GHashTable *forks;      /* copies of threads, by token */
    GQueue last_words;      /* the latest threads that ended inside a call */
    GHashTable *complaints; /* each is made once */
    uint64_t events, calls, lost;
    uint64_t missed;   /* of the events, those that were only numbered */
    uint64_t gapped;   /* of the lost, those that were in gaps */
    uint64_t restarts; /* from a checkpoint, after a gap */
    uint32_t thread_count;
    bool broken; /* it has passed its effort_limit, or has warned why it cannot go on */
    uint64_t effort, effort_limit;

    /* What is left of the delivery. */
    struct thread *thread;
    const uint64_t *next, *end;
    const uint64_t *batch_start;    /* the first record of the batch */
    const struct site *first_block; /* of the call just decoded, if its event is still to add */
    size_t abandoned; /* frames that get their exceptions before the next record is read */

    struct batch batch;
};

void decoder_init(struct decoder *decoder, struct sites *sites);
void decoder_clear(struct decoder *decoder);

/* So many events are lost between two batches, and so many numbers have gone to them. */
static inline void decoder_note_gap(struct decoder *decoder, uint64_t lost, uint64_t numbered)
{
    decoder->lost += lost;
    decoder->gapped += lost;
    decoder->missed += numbered;
}

/* Forgets every thread, but goes on numbering. */
void decoder_forget(struct decoder *decoder);

/* A blank one, whose fibers the caller sets. */
struct thread *thread_new(void);
void thread_free(void *data);

/* Takes records or a thread's end. The previous delivery must have been decoded. */
void decoder_accept(struct decoder *decoder, const struct delivery *delivery);

/* Replaces the batch with the delivery's next events; false if it has none left. */
bool decoder_next_batch(struct decoder *decoder);

/* cut.c: where the delivery would have to end to give the batch's first `*count` events. If one
 * record gives the last of them and more, it raises *count to include those. */
const uint64_t *decoder_cut(const struct decoder *decoder, size_t *count);

#endif
