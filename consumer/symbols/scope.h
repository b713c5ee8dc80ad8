/* Finds a file's types, globals and enumerators by name. Its index is made when first needed. */
#pragma once

#include "symbols/binary.h"
#include "symbols/types.h"

/* The file is borrowed. */
struct scope *scope_new(binary *file);
void scope_free(struct scope *scope);

/* Replaces a type that is only declared with its definition. False if there is none, or if
 * different ones have its name. */
bool scope_complete(struct scope *scope, Dwarf_Die *type);

struct global {
    Dwarf_Die holder; /* a variable, or the enumeration of an enumerator */
    enum {
        GLOBAL_NOWHERE, /* thread-local, or optimized away */
        GLOBAL_AMBIGUOUS,
        GLOBAL_AT,
        GLOBAL_POINTED_TO, /* from that address, since it may be another module's */
        GLOBAL_CONSTANT,
    } kind;
    uint64_t number;
};

/* Looks a name up as the function would, whose own full name is `within`. */
bool scope_find(struct scope *scope, Dwarf_Die *function, const char *within, const char *name,
                struct global *found);

/* Adds the names of the variables, which last as long as the file. */
void scope_list(struct scope *scope, GPtrArray *names);
