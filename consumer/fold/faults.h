/* Gets a thread out of a monitor's code that has crashed or is stuck. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct fault {
    int signal; /* zero after faults_escape() */
    bool is_stuck;
    uintptr_t place; /* of the instruction; zero if it is unknown */
};

/* A call of a monitor's code. */
struct work {
    void (*run)(void *);
    void *argument;
    bool may_be_slow;         /* like post_process, and unlike collect */
    uintptr_t code, code_end; /* its own code, where it holds no library's lock */
};

/* Returns false if the work was left by a fault, which *fault then describes. */
bool faults_try(const struct work *work, struct fault *fault);

/* Leaves the work in progress, if there is any. */
void faults_escape(uintptr_t place);

/* The work in progress is about to be left by other means. */
void faults_forget(void);

/* Bracket a thread of ours that runs monitors. `stack` is what entering returned. */
void *faults_enter_thread(void);
void faults_leave_thread(void *stack);

/* The watchdog watches the thread between these calls, which nest. */
void faults_watch_thread(void);
void faults_unwatch_thread(void);

/* A call on this thread that lasts this long counts as stuck. Zero means no limit. */
void faults_limit_time(double seconds);
