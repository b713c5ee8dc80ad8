/* Has a stopped thread make system calls and call functions for us, and gives it back as it was.
 *
 * The thread's state is put on its stack as a signal's frame, and all that it does for us ends in
 * the C library's return from a signal. We stop it there. If we are dead, that call restores it. */
#pragma once

#include "live/stopping.h"

struct borrowed {
    const struct remote *remote;
    struct held_thread *thread;
    uint64_t signal_return; /* the address of that code */
    uint64_t frame;
    int last_error; /* of the system calls that a function has made */
    bool is_lost;   /* the thread has not come back in time */

    /* What it is given back with. */
    struct thread_registers registers;
    uint64_t mask;
    GByteArray *vectors;
};

/* Give the first three fields. False, with the thread unchanged, if it cannot serve now. */
bool borrow(struct borrowed *borrowed);
void give_back(struct borrowed *borrowed);

/* Returns minus an error number on failure. */
int64_t borrowed_system_call(struct borrowed *borrowed, long number, const uint64_t arguments[6]);

#define BORROWED_SYS(borrowed, name, ...) \
    borrowed_system_call(borrowed, SYS_##name, (uint64_t[6]){__VA_ARGS__})

/* Calls a function on the stack that ends at `top`. Its result is lost. */
void borrowed_call(struct borrowed *borrowed, uint64_t top, uint64_t function, uint64_t first,
                   uint64_t second);
