/* How a consumer attaches to a running process. Each module has a door in its own memory, which the
 * consumer reads and writes through /proc/PID/mem, and so only with a debugger's rights. No thread
 * is stopped or signalled.
 *
 * 1. The consumer knocks: it fills in the invitation, switches sites on, and wakes the hooks.
 * 2. The first hook to run makes an empty area, offers it, and waits. So do all others.
 * 3. The consumer opens one of the offers through /proc/PID/fd, sets it up, and names it at every
 * door.
 * 4. Each thread asks for its stack to be unwound, and goes on as if it had been started so.
 *
 * No word is written by both sides. Fields are only ever added. */
#ifndef RINGBUF_DOOR_H
#define RINGBUF_DOOR_H

#include "layout.h"
#include "switches.h"

/* The types of a module's ELF notes, each of which gives the distance to something. */
#define NOTE_OF_MODULE 1
#define NOTE_OF_DOOR 2
#define NOTE_OF_GROWTH 3 /* only says that the module can use an area that grows: see sys.h */
#define NOTE_OF_SITES 4  /* only says that some of its code was compiled to be traced */

struct note {
    uint32_t name_bytes, content_bytes, type;
    char name[8];
    int32_t distance;
};

/* Notes are looked for at each multiple of this, since mold gives one segment to notes of different
 * alignments, and then their sizes do not lead from one to the next. */
#define NOTE_STEP 4

static inline bool note_is_ours(const struct note *note)
{
    static const char name[] = "foldt";
    bool is_ours = note->name_bytes == sizeof name && note->content_bytes == sizeof note->distance;
    for (size_t i = 0; i < sizeof name; i++)
        is_ours &= note->name[i] == name[i];
    return is_ours;
}

#define DOOR_VERSION 1

struct door {
    /* By the module, as it is loaded; the version last. */
    _Atomic uint32_t version;
    struct code code;
    uint64_t span;
    /* The addresses of what wakes the hooks and the probes, and of its bias in the atlas. */
    uint64_t biases, dormant, listening, atlas_bias;

    /* By the module. */
    _Atomic uint64_t area;    /* that it writes to, or zero */
    _Atomic uint32_t refusal; /* the error number with which it was last refused to switch sites */
    struct offer {
        uint64_t area;
        int32_t fd; /* or minus an error number */
        int32_t pid;
        uint32_t ring_limit;
        _Atomic uint64_t session;
    } offer;

    /* By the consumer. It goes on moving the deadline, by CLOCK_MONOTONIC, for as long as it lives.
     */
    struct invitation {
        struct geometry geometry;
        uint32_t base, spins;
    } invitation;
    _Atomic uint64_t deadline, session;
    struct answer {
        uint64_t area;
        uint32_t ring_limit;
    } answer;
    _Atomic uint64_t answered; /* the session */
};

#define DOOR_BIAS_WORDS                                                      \
    4 /* then comes a lock, which is held while the module changes its state \
       */
#define DOOR_BIAS_BIT (UINT64_C(1) << 32) /* above a site's 32, it keeps a bias from being zero */

/* The argument of REQUEST_STACK, in the ring's path. */
struct unwinding {
    uint64_t rip, rsp, rbp, rbx, r12, r13, r14, r15;
};

#endif
