/* An output that the user has named: a stream, or a regular file, which is only ever replaced by a
 * finished one. */
#pragma once

#include "base/error.h"

struct target {
    char *name;   /* for messages */
    char *path;   /* of a regular file, past any symbolic links; NULL for a stream */
    int fd;       /* of a stream; else -1 */
    int standard; /* which of our standard streams it is, or -1 */
};

/* Checks that writing will be possible, but changes no file. `path` is "-" for standard output and
 * NULL for standard error. *target must be closed in any case. */
bool target_open(struct target *target, const char *path, foldt_error **error);
void target_close(struct target *target);

/* A new file beside `path`, with its permissions if it exists; or a private one among the temporary
 * files if `path` is NULL. Both return -1 with errno set. */
int create_scratch(const char *path, char **name);
int create_nameless(const char *path);

/* Writes everything, at `offset` unless that is negative. Returns how much it wrote, with errno set
 * if that is less. */
size_t write_fully(int fd, const void *bytes, size_t count, off_t offset);
