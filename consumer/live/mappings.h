/* The files that another process has mapped. */
#pragma once

#include "base/view.h"

#define DELETED " (deleted)" /* as the kernel adds it to a path */

struct mapping {
    uint64_t start, end, offset;
    bool is_code;
    dev_t device;
    ino_t inode;
    char *path; /* from our root if reachable; else from the root of the process's mounts */
};

/* The first mapping of each file with code. */
GArray *mappings_of_modules(pid_t pid);

/* Whether the process has a shared mapping of the file that we have open. */
bool mappings_have_file(pid_t pid, int fd);

/* Opens the very file that is mapped, even if it is in a container or has been replaced. `view` is
 * the process's. Returns -1 with errno set. */
int mapping_open(pid_t pid, const struct view *view, const struct mapping *mapping);

/* The same for the file that the process says it has loaded from `path`. */
int mapping_open_named(pid_t pid, const struct view *view, const char *path);

/* The mapping's path as the process would give it; a new string. */
char *mapping_inner_path(pid_t pid, const struct mapping *mapping);

/* A free range within a gigabyte of the address, where no heap or stack is about to grow; or zero.
 */
uint64_t mappings_find_room(pid_t pid, uint64_t near, uint64_t bytes);
