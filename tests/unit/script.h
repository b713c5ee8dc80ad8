/* A source that plays a made-up run of one thread, and the events that the run should give. */
#ifndef TESTS_SCRIPT_H
#define TESTS_SCRIPT_H

#include "execution/fold.h"

struct expected {
    enum foldt_port port;
    uint64_t call;
    uint32_t depth;
    const foldt_procedure *proc, *caller;
};

struct script {
    struct source source;
    struct pipeline pipeline;
    GArray *records, *events; /* of uint64_t, and of struct expected */
    size_t played, largest_chunk;
    GRand *random;
};

/* Makes up calls, exits and longjmps, to give at least that many events. They are played in chunks
 * of any size. */
struct script *script_new(uint32_t seed, size_t events);
void script_free(struct script *script);

#endif
