/* The monitored program as a process: a child, or one that was running already. */
#pragma once

#include <signal.h>
#include <sys/types.h>

#include "live/remote.h"

struct process {
    pid_t pid;
    bool adopts_orphans;
    const struct remote *remote; /* if it is not our child */
    _Atomic bool ended;
    _Atomic bool is_replaced; /* by an exec, which ends an attachment */
    int wait_status;
    GPtrArray *views; /* gets the rights with which each child has ended */
};

struct program {
    const char *const *argv;
    const struct foldt_options *options;
    bool output_to_stderr;
};

/* Starts the program with the ticket to the shared memory, and all else as a shell would. */
bool process_start(struct process *process, const struct program *program, uint64_t locator,
                   foldt_error **error);

/* Reaps what has ended. Returns whether the program or an adopted process still runs. */
bool process_poll(struct process *process);

/* Waits for the program to end. */
void process_wait(struct process *process);

/* Whether the program still runs, reaping nothing. Safe in a signal handler. */
bool process_runs(const struct process *process);

/* Its exit status, or 128 plus its signal; -1 until it has been reaped, or if it is not ours. */
int process_status(const struct process *process);

/* Whether `pid` descends from this process or, if it is not our child, from the program. Numbers
 * from shared memory are checked with it. */
bool process_owns(const struct process *process, pid_t pid);

/* Waits a moment for a signalled process to stop. Returns false if it has ended instead. */
bool process_await_stop(pid_t pid);

/* Waits a moment for a signalled process to end. */
void process_await_end(pid_t pid);
