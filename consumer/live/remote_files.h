/* The files of a running process, as patching needs to know them. */
#pragma once

#include "live/remote.h"
#include "symbols/binary.h"

struct remote_file {
    const struct mapping *mapping; /* its first */
    uint64_t address;              /* that its own addresses are counted from */
    uint64_t span;                 /* as a producer reckons it */
    uint64_t registry;             /* of <ringbuf/patch.h>, if it has that */
    binary *binary;                /* only of the three below */
};

struct remote_files {
    GArray *mappings, *all;
    struct remote_file *program, *libc, *linker;
};

#define EACH_REMOTE_FILE(file, files)                                         \
    for (struct remote_file *file = (struct remote_file *)(files)->all->data; \
         file - (struct remote_file *)(files)->all->data < (files)->all->len; file++)

typedef struct remote_files remote_files;

remote_files *remote_files_list(const struct remote *remote);
void remote_files_free(remote_files *files);

/* Finds and opens the program, its C library and its dynamic linker. Refuses what cannot be
 * patched. */
bool remote_files_open(remote_files *files, const struct remote *remote, foldt_error **error);

static inline bool remote_file_has(const struct remote_file *file, uint64_t address)
{
    return address >= file->mapping->start && address < file->address + file->span;
}

/* NULL if the address is in no file. */
const struct remote_file *remote_files_around(const remote_files *files, uint64_t address);

/* Zero if the process has no producer that was loaded to attach. */
uint64_t remote_files_registry(const remote_files *files);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(remote_files, remote_files_free)
