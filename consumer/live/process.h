/* The monitored program as a process: a child, or one that was running already. */
#pragma once

#include <signal.h>

#include "live/remote.h"

struct process {
    pid_t pid;
    bool adopts_orphans;
    const struct remote *remote; /* if it is not our child */
    _Atomic bool ended;
    _Atomic bool is_replaced; /* by an exec, which ends an attachment */
    int wait_status;
    GPtrArray *views; /* gets each child's rights as it ends */
};

struct program {
    const char *const *argv;
    const struct foldt_options *options;
    bool output_to_stderr;
    const char *preload; /* files for LD_PRELOAD, between colons; may be NULL */
};

/* Starts the program as a shell would, passing it the shared memory's `locator`. */
bool process_start(struct process *process, const struct program *program, uint64_t locator,
                   foldt_error **error);

/* Reaps what has ended. Returns whether the program or an adopted process still runs. */
bool process_poll(struct process *process);

void process_wait(struct process *process);

/* Whether the program still runs, reaping nothing. Safe in a signal handler. */
bool process_runs(const struct process *process);

/* Its exit status, or 128 plus its signal; -1 until it has been reaped, or if it is not ours. */
int process_status(const struct process *process);

/* Whether `pid` descends from us or, when attached, from the program. Use it on untrusted pids. */
bool process_owns(const struct process *process, pid_t pid);

/* Both wait up to a second for a signalled process. The first is false if it has ended. */
bool process_await_stop(pid_t pid);
void process_await_end(pid_t pid);

/* Whether it is a zombie, or gone. It may be a thread. */
bool process_has_ended(pid_t pid);
