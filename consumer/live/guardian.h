/* The guardian is a process that makes the patches in a running program, and takes them back when
 * foldt leaves or dies. Its own session keeps it from being suspended while it holds threads. */
#pragma once

#include "live/remote_patches.h"

struct guardian {
    pid_t pid; /* zero if there is none */
    int socket;
};

/* Returns once the patches are made. */
bool guardian_start(struct guardian *guardian, struct patch_order *order, foldt_error **error);

/* Returns once they are taken back. */
bool guardian_end(struct guardian *guardian, foldt_error **error);
