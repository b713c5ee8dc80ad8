/* A consumer's stay in a process that was already running. */
#pragma once

#include "live/remote_module.h"
#include "live/rings.h"

struct attachment {
    struct remote remote;
    struct rings *rings;
    GArray *modules;
    struct unwinder *unwinder;
    int process; /* its number for itself, once it has offered an area */
    unsigned invitations;
    bool has_left;
};

/* Reads the process's modules, and changes nothing yet. It must be freed in any case. */
bool attachment_open(struct attachment *attachment, struct rings *rings, pid_t pid,
                     foldt_error **error);
void attachment_free(struct attachment *attachment);

/* Knocks, and then looks for an offer. It must be called every millisecond or so until the rings
 * are open, which takes as long as the process runs no instrumented code. A failure is their
 * trouble. */
void attachment_invite(struct attachment *attachment);

/* Once they are open: makes it their trouble if a module has stopped sending. */
void attachment_check(struct attachment *attachment);

/* Once they are detached: has the process go dormant at its next event. */
void attachment_leave(struct attachment *attachment);

/* The traced calls that a thread of `process` is in, outermost first, as their hooks' records. */
GArray *attachment_stack(struct attachment *attachment, int process,
                         const struct stack_registers *registers);
