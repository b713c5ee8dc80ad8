/* The patches of one file, and the bytes that make them: see <ringbuf/patch.h>. */
#pragma once

#include <ringbuf/patch.h>

#include "patch/sweep.h"

struct patches;

/* The file must outlive them. */
struct patches *patches_new(const binary *file);
void patches_free(struct patches *patches);

/* Functions come first, and have passed patch_obstacle(). A library call's site is its slot. */
void patches_add_function(struct patches *patches, const struct function *function);
void patches_add_library_call(struct patches *patches, const struct slot_use *use);

/* Fills in the size of the area; false if that is too large. */
bool patches_measure(const struct patches *patches, union patch_reply *reply);

/* Makes the writes from number `first` on, and returns how many. */
unsigned patches_write(const struct patches *patches, uint32_t base, uint64_t area, uint64_t first,
                       struct patch_write writes[PATCH_WRITES]);
