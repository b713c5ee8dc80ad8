/* A function's parameters and result, from DWARF, and where the x86-64 ABI puts them. */
#pragma once

#include <elfutils/libdw.h>
#include <glib.h>
#include <stdbool.h>

enum reading_as { AS_SIGNED, AS_UNSIGNED, AS_BOOL, AS_REAL, AS_POINTER, AS_STRING };

struct parameter {
    char *name, *type;
    int place; /* one of <ringbuf/plan.h>, or -1 if the value cannot be recovered */
    enum reading_as as;
    unsigned bytes;
    GHashTable *enumerators;
    bool is_result; /* the last, named "return" */
};

/* An empty array of struct parameter, which owns what they point to. */
GArray *signature_new(void);

/* Unless the function `keeps_abi`, no parameter has a place. `entry` is the
 * DWARF's address for the end of its entry site. */
GArray *signature_read(Dwarf_Die *function, Dwarf_Addr entry, bool keeps_abi);

/* The plan bits that fetch the arguments, or the result. */
uint64_t signature_plan(const GArray *signature, bool result);
