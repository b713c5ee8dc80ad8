/* How a consumer attaches to a running process. Each module has a mailbox in its own memory, which
 * the consumer reads and writes through /proc/PID/mem, and so only with a debugger's rights. No
 * thread is stopped or signalled.
 *
 * 1. The consumer fills in the invitation, switches sites on, and wakes the hooks.
 * 2. The first hook to run makes an empty area, offers it, and waits. So do all others.
 * 3. The consumer opens one offer through /proc/PID/fd, sets it up, and names it in every mailbox.
 * 4. Each thread asks for its stack to be unwound, and goes on as if started under foldt.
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
    /* The addresses of what wakes the hooks and probes, and of its module map's site offset. */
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

    /* By the consumer, which keeps extending the deadline (CLOCK_MONOTONIC) while it lives. */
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

/* The offset page has this many words, then a lock that the module holds to change state. */
#define OFFSET_PAGE_WORDS 4
/* Set above a site offset's 32 bits, so that it is never zero. */
#define SITE_OFFSET_BIT (UINT64_C(1) << 32)
