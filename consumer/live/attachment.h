/* Attaches to a running process. Errors after attachment_open() go to rings->error. */
#pragma once

#include "live/patched_process.h"
#include "live/remote_module.h"

struct attachment {
    struct remote remote;
    struct rings *rings;
    GArray *modules;
    struct unwinder *unwinder;
    struct patched_process *patched; /* NULL unless it has patches of ours */
    int process;                     /* its pid in its own namespace, once it has offered an area */
    unsigned invitations;
    bool has_left;
};

/* Reads the process's modules, and makes any patches. Free the attachment even on failure. */
bool attachment_open(struct attachment *attachment, struct rings *rings, pid_t pid,
                     foldt_error **error);
void attachment_free(struct attachment *attachment);

/* After attachment_leave() and rings_renew(): prepares to attach once more. */
void attachment_renew(struct attachment *attachment);

/* Invites the modules, and looks for an offer. Call it about every millisecond until the rings are
 * open, which happens when the process first runs instrumented code. */
void attachment_invite(struct attachment *attachment);

/* With the rings open: reports an error if a module has stopped sending. */
void attachment_check(struct attachment *attachment);

/* With the rings detached: makes the process go dormant at its next event, and takes any
 * patches back. */
void attachment_leave(struct attachment *attachment);

/* The traced calls that a thread of `process` is in, outermost first, as their hooks' records. The
 * patched ones are also added to `open_calls`. `argument` is that of REQUEST_STACK. */
GArray *attachment_stack(struct attachment *attachment, int process,
                         const struct stack_registers *registers, uint64_t argument,
                         GArray *open_calls);
