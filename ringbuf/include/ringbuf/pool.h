/* The consumer's side of the area: creating it, adding rings, sleeping and detaching. */
#pragma once

#include "reader.h"

struct pool {
    struct area *area;
    int fd;
    struct geometry geometry;
    _Atomic uint32_t ring_count;
    bool drops;
    bool frees_rings; /* on closing, so that an idle program does not keep their memory */
    _Atomic bool detached;
    pthread_t liveness_thread;
    pthread_barrier_t barrier;
};

/* As in `struct area`. */
struct pool_options {
    uint32_t spins, attributes, value_ports, mode, stall_limit;
    struct area_clock clock;
};

/* Makes an area without rings, with the geometry set in *pool. It takes over `fd`, an empty memfd,
 * or makes one if that is -1. Returns zero or an error number. */
int pool_open(struct pool *pool, int fd, const struct pool_options *options);

/* Adds a free ring, with all its memory, so that using it cannot fault. Returns zero or an error
 * number. */
int pool_grow(struct pool *pool, struct reader *reader);

/* Wakes one of the threads that wait for a free ring. */
void pool_announce_vacancy(struct pool *pool);

/* Frees the ring of a thread that has ended. */
void pool_recycle(struct pool *pool, struct reader *reader);

/* To sleep without missing a wake-up: pool_prepare_sleep(), look for work once more, then
 * pool_sleep() if there is none and pool_end_sleep() in any case. */
void pool_prepare_sleep(struct pool *pool);
void pool_sleep(struct pool *pool, long nanoseconds);
void pool_end_sleep(struct pool *pool);

/* Tells the producers to stop, and wakes those that wait. */
void pool_detach(struct pool *pool);

/* Does nothing if opening failed. */
void pool_close(struct pool *pool);
