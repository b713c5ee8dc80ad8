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
#pragma once

#include "elf_notes.h"
#include "layout.h"
#include "switches.h"

#define MAILBOX_VERSION 1

struct mailbox {
    /* By the module, as it is loaded; the version last. */
    _Atomic uint32_t version;
    struct code code;
    uint64_t span;
    /* The addresses of what wakes the hooks and the probes, and of its bias in the atlas. */
    uint64_t offset_page, dormant, listening, module_map_offset;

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

#define OFFSET_PAGE_WORDS                                                    \
    4 /* then comes a lock, which is held while the module changes its state \
       */
#define SITE_OFFSET_BIT                                                       \
    (UINT64_C(1) << 32) /* above a site's 32, it keeps a bias from being zero \
                         */
