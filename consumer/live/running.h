/* Tells the time for which a sampled thread has run from that for which it has waited. The kernel's
 * state of the thread says where it runs, and its account says how much. */
#pragma once

#include <glib.h>
#include <ringbuf/pool.h>

/* One for each ring. It starts as zeros. */
struct running {
    uint64_t image;
    int32_t thread_id;     /* as the thread knows it */
    pid_t process, thread; /* as we do; zero if it was not found */
    int account;           /* an open schedstat file, if `is_open` */
    bool is_open, was_runnable;
    uint64_t ran, turns; /* by the last account */
    int64_t credit;      /* what the account has, and samples have not yet been given */
};

/* The last process that was looked for. It starts as zeros. */
struct known_process {
    uint64_t image;
    int32_t number;
    pid_t pid;
};

/* Follows the ring's thread from now on, if it is a new one. */
void running_follow(struct running *running, const struct pool *pool, unsigned index,
                    struct known_process *known);

/* How much of the last so many nanoseconds count as running; -1 if that is unknown. */
int64_t running_sample(struct running *running, uint64_t nanoseconds);

void running_clear(struct running *running);
