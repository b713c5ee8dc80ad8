/* Turns records into events, deriving all that the producer does not send. */
#ifndef DECODE_DECODER_H
#define DECODE_DECODER_H

#include "decode/batch.h"
#include "decode/choices.h"
#include "sources/source.h"
#include "symbols/sites.h"

struct thread {
    struct stack stack;
    struct choices choices;
    const struct site *mark; /* the call site of its next probed call */
    enum { VALUES_NONE, VALUES_COMING, VALUES_READY } valuing;
    GArray *tokens;
    uint32_t number; /* zero until its first event */
    int32_t process, thread_id;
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

    struct batch batch;
};

void decoder_init(struct decoder *decoder, struct sites *sites);
void decoder_clear(struct decoder *decoder);

/* Takes records or a thread's end. The previous delivery must have been decoded. */
void decoder_accept(struct decoder *decoder, const struct delivery *delivery);

/* Replaces the batch with the delivery's next events; false if it has none left. */
bool decoder_next_batch(struct decoder *decoder);

#endif
