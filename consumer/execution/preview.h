/* Results so far, for another thread. `post_process` may do anything to an accumulator, so it runs
 * in a copy of the whole process. */
#pragma once

#include "writers/format.h"

struct preview {
    GMutex asking; /* one thread at a time */
    const struct format *format;
    unsigned monitor;
    int rows;
    _Atomic int fd; /* where the answer is to go; -1 unless one is wanted */
    _Atomic pid_t child;
    _Atomic bool is_folding;
};

void preview_init(struct preview *preview);
void preview_clear(struct preview *preview);

/* As foldt_preview_of(). */
char *preview_ask(struct preview *preview, unsigned monitor, const char *format, int rows,
                  foldt_error **error);

/* For the thread that folds, if `fd` is set. `finish` is called in the copy. */
void preview_give(struct preview *preview, foldt_outcome *(*finish)(void *, foldt_error **),
                  void *argument);
