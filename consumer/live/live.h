/* A running program as a source. */
#pragma once

#include "live/affinity.h"
#include "live/duty.h"
#include "live/process.h"

struct live {
    struct source source;
    struct rings rings;
    struct rounds rounds;
    struct process process;
    struct affinity affinity;
    struct duty duty;
    struct ring_options ring_options;
    char *name;
    GArray *suspended; /* of pid_t */
    volatile sig_atomic_t is_suspended, stop_waiting, must_leave;

    /* Times are from g_get_monotonic_time(). */
    int64_t started, last_tick, last_activity;
    int64_t nap;
    _Atomic bool descendants;
    bool has_said_waiting, is_reaped_elsewhere;
};

struct live *live_new(const char *name);
void live_free(struct live *live);

/* In seconds; zero for no duty cycle. */
void live_set_duty(struct live *live, double window, double period);

bool live_start(struct live *live, const struct program *program, struct ring_options options,
                struct sites *sites, foldt_error **error);

bool live_attach(struct live *live, pid_t pid, struct ring_options options, struct sites *sites,
                 foldt_error **error);

/* Reaps ended processes. The source does so itself, unless `is_reaped_elsewhere`. */
void live_reap(struct live *live);

/* As their namesakes in <foldt/foldt.h>. `culprit` is the thread of the refused event, or zero. */
bool live_halt(struct live *live, enum foldt_halt action, pid_t culprit);
bool live_signal(struct live *live, int signal);
int live_wait(struct live *live);

/* Continues what live_halt() has suspended. Safe in a signal handler. */
void live_resume(struct live *live);
