/* Has a running process load a library, or map memory, in a thread that holds no lock for that. */
#pragma once

#include "live/borrowing.h"
#include "live/remote_files.h"

struct injection {
    struct borrowed borrowed;
    const struct remote_file *libc;
};

/* Borrows a thread for `work`, while the others run on. */
bool inject(const struct remote *remote, const struct remote_files *files,
            struct unwinder *unwinder, void (*work)(struct injection *, void *data), void *data,
            foldt_error **error);

/* Loads a file of ours. `has_worked` tells whether it has been loaded; if not, this returns the
 * likely error number, or -1. */
int injection_load(struct injection *injection, const char *path, bool (*has_worked)(void *),
                   void *data);

/* Maps an area of <ringbuf/patch.h> near that address. Returns its start, or minus an error
 * number. */
int64_t injection_map(struct injection *injection, uint64_t near, uint32_t code_bytes,
                      uint32_t plan_bytes);
