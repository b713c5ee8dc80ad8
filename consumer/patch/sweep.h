/* What one pass over all the code of a file finds: where control can arrive, and the calls through
 * the dynamic linker's slots. */
#pragma once

#include "symbols/functions.h"

enum mark {
    MARK_TARGET = 1, /* a branch, a table or a pointer leads here */
    MARK_START = 2,  /* of a symbol */
    MARK_LOOP = 4,   /* its own function jumps here */
};

/* An indirect call or jump through a slot. */
struct slot_use {
    uint64_t address, slot;
    uint8_t length;
    bool is_call, is_in_plt;
};

struct sweep {
    uint64_t start, bytes;
    uint8_t *marks;
    GHashTable *imports; /* the name of each slot whose symbol another file defines */
    GArray *uses;        /* of those slots */
    GPtrArray
        *hoisted; /* the names of those that seem to be loaded into a register, and called there */
};

/* The file must outlive the result. */
struct sweep *sweep_file(const binary *file, struct functions *functions);
void sweep_free(struct sweep *sweep);

static inline unsigned sweep_marks(const struct sweep *sweep, uint64_t address)
{
    return address - sweep->start < sweep->bytes ? sweep->marks[address - sweep->start] : 0;
}
