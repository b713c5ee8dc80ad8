/* Gets a thread out of a monitor's code that has crashed or is stuck. */
#ifndef FOLD_FAULTS_H
#define FOLD_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

struct fault {
    int signal; /* zero after faults_escape() */
    bool is_stuck;
    uintptr_t place; /* of the instruction; zero if it is unknown */
};

/* Runs `work`. Returns false if it was left by a fault, which *fault then describes. */
bool faults_try(void (*work)(void *), void *argument, struct fault *fault);

/* Leaves the work in progress, if there is any. */
void faults_escape(void);

/* The work in progress is about to be left by other means. */
void faults_forget(void);

/* For a thread of ours that runs monitors. The second takes what the first has returned. */
void *faults_enter_thread(void);
void faults_leave_thread(void *stack);

/* Until it is freed, any one piece of this thread's work that takes so long is a fault. NULL unless
 * faults are being caught. */
struct watchdog *watchdog_new(double seconds);
void watchdog_free(struct watchdog *watchdog);

#endif
