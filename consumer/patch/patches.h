/* The patches of one file, and the bytes that make them: see <ringbuf/patch.h>. */
#pragma once

#include <ringbuf/patch.h>

#include "patch/sweep.h"

struct patches;

/* The file must outlive them. They can be taken back only with `lists_jumps`. */
struct patches *patches_new(const binary *file, bool lists_jumps);
void patches_free(struct patches *patches);

/* Functions come first. It is for the caller to know that patching one is safe; false if its first
 * instructions cannot be moved. A library call's site is its slot. */
bool patches_add_function(struct patches *patches, uint64_t start, uint64_t site);
void patches_add_library_call(struct patches *patches, const struct slot_use *use);

/* The offset in the area of that site's body; zero if it has none. */
uint64_t patches_body(const struct patches *patches, uint64_t site);

/* The slot that the call before that address goes through, directly or by the PLT; or zero. */
uint64_t patches_slot_called(const struct patches *patches, uint64_t return_address);

/* Fills in the size of the area; false if that is too large. */
bool patches_measure(const struct patches *patches, union patch_reply *reply);

/* Makes the writes from number `first` on, and returns how many. */
unsigned patches_write(const struct patches *patches, uint32_t base, uint64_t area, uint64_t first,
                       struct patch_write writes[PATCH_WRITES]);

/* The names in REPLACED_FUNCTIONS; to be freed. */
GStrv patches_replaced_functions(void);
