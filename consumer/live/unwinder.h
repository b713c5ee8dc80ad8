/* Unwinds the stack of a thread that waits in another process. */
#pragma once

#include <ringbuf/mailbox.h>

#include "live/remote.h"

struct native_frame {
    uint64_t next; /* the address at which it goes on */
    bool returns;  /* to there; else a signal has interrupted it */
    uint64_t top;  /* the stack pointer before it was called */
    uint64_t return_address;
    bool has_known_caller; /* which has an unwind table */
};

struct unwinder *unwinder_new(const struct remote *remote);
void unwinder_free(struct unwinder *unwinder);

/* Reads the tables of all the files now, which an unwinding would do as it needs them. */
void unwinder_prepare(struct unwinder *unwinder);

/* The frames that can be found, innermost first. */
GArray *unwinder_run(struct unwinder *unwinder, const struct stack_registers *registers);
