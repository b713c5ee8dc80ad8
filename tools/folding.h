/* Folds an execution to its end, for the subcommands that do so. */
#pragma once

#include <signal.h>

#include "settings.h"

struct folding {
    foldt_execution *execution;
    foldt_query *query;
    int on_fail;
    bool results_on_stderr;
    const volatile sig_atomic_t *cancelled; /* if set, no further slice starts; may be NULL */
    int pid; /* of the process to attach to; zero to start the program */
};

/* Fills in what the settings say, but for the execution. Returns false after complaining. */
bool folding_init(struct folding *folding, const settings *given, foldt_query *query);

/* Returns foldt's own status, or -1 if it has none. */
int fold_to_the_end(const struct folding *folding);

/* Starts the program, or attaches to it, and folds it. Returns the status for foldt to exit with.
 */
int fold_program(struct folding *folding, settings *given);
