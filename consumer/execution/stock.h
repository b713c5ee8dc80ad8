/* Prepares to run a stock program, one that was not built to be traced. */
#pragma once

#include <dirent.h>

#include "sites/patching.h"

struct stock {
    struct patching *patching; /* NULL if nothing is to be patched */
    char *preload;             /* the files for LD_PRELOAD */
    DIR *folder;               /* theirs, if they are named through it */
};

/* `program` is NULL when attaching. Refuses what cannot be served. */
bool stock_set_up(struct stock *stock, const char *program, const struct foldt_options *given,
                  foldt_error **error);
void stock_clear(struct stock *stock);
