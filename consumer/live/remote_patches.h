/* Writes patches into a running process, and takes them back. Only the guardian does this. */
#pragma once

#include "live/remote_files.h"
#include "patch/patches.h"

/* The patches of one area. */
struct patch_set {
    const struct remote_file *file;
    struct patches *patches;
    uint32_t base; /* of the file's sites; zero if they are for REPLACED_FUNCTIONS */
    uint64_t area; /* once it is known */
};

#define EACH_PATCH_SET(set, sets)                                  \
    for (struct patch_set *set = (struct patch_set *)(sets)->data; \
         set - (struct patch_set *)(sets)->data < (sets)->len; set++)

struct patch_order {
    const struct remote *remote;
    remote_files *files;
    GArray *sets;
    char *producer; /* its path */
    uint64_t owner;
    uint64_t registry; /* its address, once the patches are made */
};

/* Loads the producer, unless it is there, and patches all or nothing. What a consumer that was
 * killed has left is taken back first. */
bool remote_patches_apply(struct patch_order *order, foldt_error **error);

/* Restores the process, and all those that have been forked from it meanwhile. */
bool remote_patches_take_back(const struct patch_order *order, foldt_error **error);
