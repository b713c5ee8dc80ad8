/* Which of the costly attributes are read, sent or recorded. */
#pragma once

#include <foldt/event.h>
#include <ringbuf/attributes.h>

#include "base/error.h"

/* Zeroed, it wants nothing. */
struct wants {
    uint32_t attributes, value_ports;
    /* For each row of the table, the globs of the procedures of which it is wanted; NULL for all.
     * User events have it anyway. */
    GStrv globs[ATTRIBUTE_COUNT];
};

void wants_clear(struct wants *wants);

/* Adds attributes at those ports of the procedures that match `globs`, or of all if it is NULL. */
void wants_add(struct wants *wants, uint32_t attributes, uint32_t ports, const char *const *globs);
void wants_join(struct wants *wants, const struct wants *more);

/* Adds what a value of --with names. */
bool wants_add_named(struct wants *wants, const char *name, foldt_error **error);

/* The --with options, as a new string, that would add to `had` all that is `needed`; NULL if it
 * lacks nothing. */
char *wants_lacking(const struct wants *needed, const struct wants *had);

/* As --with takes them, or "none"; a new string. */
char *wants_names(const struct wants *wants);

/* Whether the attribute, one of those that have globs, is wanted of `proc`. */
bool wants_of_procedure(const struct wants *wants, uint32_t attribute, const foldt_procedure *proc);
