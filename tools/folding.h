/* Folds an execution to its end, for the subcommands that do so. */
#pragma once

#include <signal.h>

#include "settings.h"

typedef struct folding {
    foldt_execution *execution;
    foldt_query *query; /* owned */
    int on_fail;
    bool results_on_stderr;
    const volatile sig_atomic_t *cancelled; /* if set, no further slice starts; may be NULL */
    int pid; /* of the process to attach to; zero to start the program */
} folding;

void folding_clear(folding *fold);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(folding, folding_clear)

/* Makes the query and reads --on-fail. Returns false after complaining. */
bool folding_init(folding *fold, const settings *given);

/* Returns foldt's own status, or -1 if it has none. */
int fold_to_the_end(const folding *fold);

/* Starts the program, or attaches to `pid` if that is not zero. Returns foldt's exit status. */
int fold_program(settings *given, int pid, bool has_monitors);
