/* Tells the time for which a sampled thread has run from that for which it has slept, or waited for
 * a core. Finding it on a core says where it runs, and the kernel's account says how much. */
#pragma once

#include <glib.h>
#include <ringbuf/pool.h>

/* The files of a thread in /proc that are read at each sample. */
enum thread_file { THREAD_SCHEDSTAT, THREAD_SCHED, THREAD_STAT };
#define KEPT_THREAD_FILES 2

/* One for each ring. It starts as zeros. */
struct running {
    uint64_t image;
    int32_t thread_id;            /* as the thread knows it */
    pid_t process, thread;        /* as we do; zero if it was not found */
    int files[KEPT_THREAD_FILES]; /* if `keeps_files`; -1 for one that cannot be opened */
    bool keeps_files, was_on_core, was_asleep;
    uint64_t ran, waited, turns; /* by the last account */
    int64_t accounted, given; /* what the account has gained, and what samples have got of that */
    int64_t lent;             /* wall time that samples on a core have got ahead of the others */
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

/* Follows the calling thread. */
void running_follow_self(struct running *running);

struct waking {
    uint64_t time;        /* when it got its core, by the scheduler's clock */
    uint64_t ran, waited; /* since it last woke: on a core, and for one */
};

/* For the calling thread, right after it has woken. What the kernel does not tell is zero. */
struct waking running_wake(struct running *self);

struct sampled_time {
    uint64_t wall_ns, cpu_ns;
    bool knows_cpu;
};

/* What a sample stands for that comes so many nanoseconds after the last. A thread that lost its
 * core at the time `woken`, from running_wake(), lost it to us, and counts as running. */
struct sampled_time running_sample(struct running *running, uint64_t nanoseconds, uint64_t woken);

void running_clear(struct running *running);
