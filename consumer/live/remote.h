/* Another process's memory and files, as far as a debugger's rights give them. */
#pragma once

#include "base/error.h"
#include "live/mappings.h"

struct remote {
    pid_t pid;
    int memory; /* -1 until it is open */
    struct view *view;
};

/* Fails if another foldt has it open too. */
bool remote_open(struct remote *remote, pid_t pid, foldt_error **error);
void remote_close(struct remote *remote);

/* Both return false unless every byte was copied. */
bool remote_read(const struct remote *remote, uint64_t address, void *bytes, size_t count);
bool remote_write(const struct remote *remote, uint64_t address, const void *bytes, size_t count);

/* Whether the program has ended, or has been replaced by another. */
bool remote_is_gone(const struct remote *remote);

/* Opens a descriptor of the process, if it is an empty area. Returns -1 with errno set. */
int remote_open_area(const struct remote *remote, int fd);

/* Its command line, or its name alone; to be freed. */
GStrv remote_command(pid_t pid);
