/* The shared memory: one `struct area`, then one `struct ring` for each thread.
 *
 * A program keeps the layout it was built with. Fields may be added in the padding, where zero must
 * mean what older programs do; any other change is a new AREA_VERSION, served beside the old ones.
 * Either side may find garbage here, so each keeps its own copy of every bound. */
#pragma once

/* Offsets in `struct ring`, for the hooks. */
#define RING_STAGE 20480
#define RING_CURSOR (RING_STAGE - 64)
#define STAGE_BYTES 16384

#ifndef __ASSEMBLER__

/* A hook may not call the C library, and ck_ring copies with memcpy. */
#include <string.h>
#define memcpy __builtin_memcpy
#include <ck_ring.h>
#undef memcpy

#include "declaration.h"
#include "fetch.h"
#include "patch.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A program finds the area at /proc/PID/fd/FD. Both numbers come in its soft limit on file locks,
 * which Linux ignores and which, unlike the environment, no launcher clears. Where the hard limit
 * forbids that, they come in a variable. */
#define AREA_RESOURCE RLIMIT_LOCKS
#define AREA_LOCATOR(pid, fd) (UINT64_C(0x7f01d) << 44 | (uint64_t)(pid) << 20 | (uint64_t)(fd))
#define AREA_VARIABLE "FOLDT_AREA" /* the locator, in decimal */

/* If a lower limit has erased the locator, a program tries these descriptors of its ancestors. */
#define AREA_FD 200
#define AREA_FD_TRIES 4
#define ANY_CHILD UINT32_MAX

#define AREA_MAGIC UINT64_C(0x474e4952544c4446)
#define AREA_VERSION 1
#define AREA_BYTES 65536 /* a whole number of pages on every CPU */

#define CHUNK_RECORDS 2048
#define CHUNK_BYTES (CHUNK_RECORDS * sizeof(uint64_t))
#define RING_MIN_CHUNKS 4
#define RING_MAX_CHUNKS 1024
#define RING_PATH_BYTES 4096

#define SLOT_FREE UINT64_MAX
#define SLOT_FREE_BIT 4 /* set in no record */
#define RING_MAX_VOIDS 64

/* The cursor of a stage that has been wiped, and is about to be used again: see rseq.c. */
#define CURSOR_WIPED 0x5be70000
#define cursor_is_wiped(cursor) ((cursor) >> 16 == CURSOR_WIPED >> 16)

#define CACHE_LINE _Alignas(128)

/* The liveness lock: a robust mutex that a thread holds for life. The kernel marks it however the
 * thread ends, so neither side has to announce its own end. */
struct liveness {
    union {
        pthread_mutex_t mutex;
        _Atomic uint32_t futex; /* the mutex's first word */
        char room[64];
    };
    int32_t pid, tid;
    uint32_t robust; /* if zero, the thread is polled instead */
};

/* The first rings are larger. A busy thread or two are the usual case, and a large ring carries
 * them through the milliseconds for which the consumer may lose its core; thousands of threads need
 * small ones. Chunk counts are powers of two. */
struct geometry {
    uint32_t large_rings, large_chunks, small_chunks;
    uint32_t ring_limit;
};

enum mode {
    MODE_SELECT_SITES = 1,      /* a module asks which of its sites are wanted */
    MODE_DROP = 2,              /* a full ring makes a gap */
    MODE_LOCKSTEP = 4,          /* a thread waits after each event */
    MODE_SYNC_AT = 8,           /* or after those whose plans say so */
    MODE_ATTACHED = 16,         /* a thread may start in mid-stack */
    MODE_CALLS_ONLY = 32,       /* with MODE_SELECT_SITES: exits are of no use */
    MODE_THREAD_NAMES = 64,     /* a thread has its name read as it joins, and as it ends */
    MODE_PATCH_LIBRARIES = 128, /* the preloaded producer follows dlopen */
    MODE_NO_BLOCKS = 256,       /* the sites of blocks.h are of no use */
    MODE_BLOCKS_ONLY = 512,     /* no others are, in a module that has those */
};

/* The clock is the time-stamp counter, with `rate` nanoseconds to 2^32 ticks, or CLOCK_MONOTONIC if
 * `rate` is zero. */
struct area_clock {
    uint64_t origin, rate;
};

struct area {
    /* The same in every version. */
    uint64_t magic;
    uint32_t newest_version;          /* the consumer serves all up to this one */
    _Atomic uint32_t refused_version; /* set by a program that is newer than that */

    /* By the consumer. It may add attributes and ports before it gives a module its sites. */
    struct geometry geometry;
    uint32_t spins;       /* how often a producer polls before it sleeps */
    uint32_t attributes;  /* the costly attributes to send: FOLDT_WANT_* */
    uint32_t value_ports; /* a bit for each port whose values to send */
    struct liveness consumer;

    CACHE_LINE _Atomic uint32_t detached; /* the consumer has stopped listening */
    _Atomic uint32_t ring_count;          /* rings with memory behind them */
    _Atomic uint32_t vacancies;           /* futex: grows whenever a ring becomes free */
    _Atomic uint32_t ring_is_awaited;     /* a thread waits for that */
    _Atomic uint32_t error;               /* the errno that left a thread without a ring */
    _Atomic uint64_t forks;               /* the source of fork tokens */

    CACHE_LINE _Atomic uint32_t asleep; /* futex: the consumer sleeps, or is about to */

    /* By the consumer. */
    CACHE_LINE uint32_t mode;         /* enum mode */
    uint32_t stall_limit;             /* on one wait, in milliseconds; zero for none */
    _Atomic uint32_t needs_decoder;   /* a stack cannot be followed without the decoder */
    _Atomic uint32_t is_working;      /* on a request, so that a wait is no stall */
    _Atomic uint32_t publish_in_rseq; /* a stage may be published as rseq.c does it */

    /* By the producers. */
    CACHE_LINE _Atomic uint64_t stalls, stalled_ns; /* for room in a ring */
    _Atomic uint32_t gave_up;                       /* at the stall limit */
    _Atomic uint32_t refusal; /* the error number with which sites could not be switched */

    CACHE_LINE struct area_clock clock; /* written once, by the consumer */
    uint32_t program; /* likewise: the pid it started, or ANY_CHILD if it adopts orphans */
};

enum ring_state { RING_FREE, RING_CLAIMED, RING_OPEN };

/* What a thread may ask of the consumer. It waits for the answer. */
enum ring_request {
    REQUEST_NONE,
    REQUEST_DRAIN,    /* take all my records */
    REQUEST_MODULE,   /* give a site base to the file `path`, whose span is `argument` */
    REQUEST_PLAN,     /* give the plan for the site of the record `argument` */
    REQUEST_FOLLOW,   /* take all the records of the ring at offset `argument` */
    REQUEST_SYNC,     /* take all the records of every ring */
    REQUEST_SWITCHES, /* zero those of the first `argument` `functions` that are not wanted */
    REQUEST_STACK,    /* unwind my stack from `registers` */
    REQUEST_DECLARE,  /* see declaration.h */
    REQUEST_UNLINKED, /* warn that the file `path` has sites, but not the producer */
    REQUEST_NAME,     /* read my name now */
    /* Only the preloaded producer asks these: see patch.h. */
    REQUEST_PATCH,        /* like REQUEST_MODULE, if any of the file is to be patched */
    REQUEST_PATCH_WRITES, /* fill in `patch` */
    REQUEST_NOT_PATCHED,  /* warn that the errno `argument` has kept `path` from being patched */
    REQUEST_EXEC,         /* say whether the program `path` can take the preloaded producer */
    REQUEST_OPEN_CALLS,   /* fill in `open_calls` */
};

/* A thread's registers, from which its stack can be unwound. */
struct stack_registers {
    uint64_t rip, rsp, rbp, rbx, r12, r13, r14, r15;
};

/* What a request needs besides its `argument`. */
union request_data {
    char path[RING_PATH_BYTES];                             /* REQUEST_MODULE, REQUEST_UNLINKED */
    uint32_t functions[RING_PATH_BYTES / sizeof(uint32_t)]; /* REQUEST_SWITCHES */
    struct stack_registers registers;                       /* REQUEST_STACK */
    struct declaration declaration;                         /* REQUEST_DECLARE */
    uint64_t fetches[FETCH_STEPS]; /* the answer to REQUEST_PLAN, with PLAN_FETCH */
    struct patch_writes patch;     /* REQUEST_PATCH_WRITES */
    struct open_call open_calls[OPEN_CALLS];
};

/* What travels through ck_ring. */
struct chunk_header {
    uint16_t lap;   /* the low 16 bits */
    uint16_t chunk; /* where the records are */
    uint16_t records;
    uint16_t cpu; /* where the producer ran, plus one; zero if it did not look */
};

CK_RING_PROTOTYPE(chunk, chunk_header)

/* What a thread has dropped since its last chunk. Calls that began in the gap and are still open
 * are kept in the last quarter of its chunks, outermost first. While that is full, deeper ones are
 * only counted, and the gap cannot end. */
struct gap {
    uint64_t events, calls; /* not counting the exits of calls older than the gap */
    uint32_t depth;
    uint32_t highest, has_highest; /* older calls have ended up to this stack pointer */
    uint32_t tail;                 /* the record word of the latest tail call by an older call */
};

/* The queue's size and mask are never read from here: both sides run ck_ring on a checked private
 * copy, and share only their own index. */
struct ring {
    _Atomic uint32_t state; /* enum ring_state */
    uint32_t version;
    uint64_t image;         /* tells this program from others that have had the same pid */
    uint64_t area_address;  /* where the process has mapped the area */
    uint64_t fork_token;    /* while the thread forks */
    uint64_t value_records; /* while it writes an event's values: how many so far, plus one */
    uint64_t spare;
    struct liveness owner;

    CACHE_LINE _Atomic uint32_t request; /* futex: enum ring_request */
    uint64_t argument, reply;
    uint32_t unused_1; /* programs of the first release write here */
    uint32_t signal_stack, signal_stack_bytes;
    uint32_t unused_2; /* and here */
    uint32_t own_stack, own_stack_bytes;

    CACHE_LINE _Atomic uint32_t published; /* ck_ring's p_tail */
    CACHE_LINE _Atomic uint32_t released;  /* ck_ring's c_head */
    _Atomic uint32_t blocked;              /* futex: the producer waits for room */

    /* Zero without a gap, and odd while it is written. The consumer takes it by zeroing this. */
    CACHE_LINE _Atomic uint64_t gap_state;
    struct gap gap;

    _Alignas(4096) union request_data data;
    struct chunk_header headers[RING_MAX_CHUNKS];

    /* The producer's own. It takes the chunk that was freed last, so that a large ring's memory is
     * touched only while the consumer lags. */
    uint16_t free_chunks[RING_MAX_CHUNKS];
    uint32_t free_count;
    uint32_t reclaimed;             /* the chunks of all laps before this one have been freed */
    uint16_t voids[RING_MAX_VOIDS]; /* the void slots, oldest first */
    uint32_t void_count;
    uint32_t sealed;          /* no slot before this one is a hole */
    uint32_t next_free_count; /* once the chunk that rseq.c is filling is published */
    char padding[4096 - 128 - 2 * RING_MAX_CHUNKS - 2 * RING_MAX_VOIDS - 20];

    /* The stage is filled and copied out once per lap. A writer reserves a slot by advancing the
     * cursor, then ANDs its record into it, the low half last.
     *
     * A signal handler can come between the two steps and fill the stage, which then has a hole: a
     * slot that a writer will come back to, or never will. The hole is made void, by zeroing it,
     * and stays so from lap to lap. Whoever ANDs into it gets zero, takes one from its `owed`, and
     * tries again elsewhere. Each lap adds one, for the writer that reserved it; when nothing is
     * owed, it is free again. */
    _Atomic uint64_t lap;
    _Atomic uint64_t last_released; /* the producer's copy, which spares it a cache miss */
    char lap_padding[48];
    _Atomic uint32_t cursor; /* in bytes; it may pass the end */
    char cursor_padding[60];
    uint64_t stage[CHUNK_RECORDS];
    _Atomic int64_t owed[CHUNK_RECORDS];

    _Alignas(4096) uint64_t chunks[][CHUNK_RECORDS];
};

_Static_assert(offsetof(struct ring, stage) == RING_STAGE, "the hooks know this offset");
_Static_assert(offsetof(struct ring, cursor) == RING_CURSOR, "the hooks know this offset");
_Static_assert(CHUNK_BYTES == STAGE_BYTES, "the hooks know this size");
_Static_assert(sizeof(struct area) <= AREA_BYTES / 2, "the area has a fixed size");

static inline size_t ring_bytes(uint32_t chunks)
{
    return sizeof(struct ring) + chunks * CHUNK_BYTES;
}

/* The size of an area with that many rings, which is also the offset of the next ring. */
static inline size_t area_bytes(const struct geometry *geometry, uint32_t rings)
{
    uint32_t large = rings < geometry->large_rings ? rings : geometry->large_rings;
    return AREA_BYTES + large * ring_bytes(geometry->large_chunks) +
           (rings - large) * ring_bytes(geometry->small_chunks);
}

static inline struct ring *area_ring(struct area *area, const struct geometry *geometry,
                                     uint32_t index)
{
    return (struct ring *)((char *)area + area_bytes(geometry, index));
}

static inline uint32_t ring_chunks(struct area *area, const struct geometry *geometry,
                                   const struct ring *ring)
{
    return ring < area_ring(area, geometry, geometry->large_rings) ? geometry->large_chunks
                                                                   : geometry->small_chunks;
}

static inline uint32_t chunks_for_records(uint32_t chunks, bool drops)
{
    return drops ? chunks - chunks / 4 : chunks;
}

static inline uint32_t gap_room(uint32_t chunks)
{
    return chunks / 4 * CHUNK_RECORDS;
}

static inline bool chunks_valid(size_t chunks)
{
    return chunks >= RING_MIN_CHUNKS && chunks <= RING_MAX_CHUNKS && !(chunks & (chunks - 1));
}

static inline struct ck_ring ring_queue(uint32_t chunks, uint32_t published, uint32_t released)
{
    struct ck_ring queue;
    ck_ring_init(&queue, chunks);
    queue.p_tail = published;
    queue.c_head = released;
    return queue;
}

#endif
