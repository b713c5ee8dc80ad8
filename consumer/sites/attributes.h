/* Which of the costly attributes are read, sent or recorded. */
#pragma once

#include <foldt/event.h>
#include <ringbuf/attributes.h>

#include "base/error.h"

/* Zeroed, it wants nothing. */
struct attribute_set {
    uint32_t attributes, value_ports;
    /* For each row of the table, the globs of the procedures of which it is wanted; NULL for all.
     * User events have it anyway. */
    GStrv globs[ATTRIBUTE_COUNT];
};

void attribute_set_clear(struct attribute_set *wanted);

/* Adds attributes at those ports of the procedures that match `globs`, or of all if it is NULL. */
void attribute_set_add(struct attribute_set *wanted, uint32_t attributes, uint32_t ports,
                       const char *const *globs);
void attribute_set_join(struct attribute_set *wanted, const struct attribute_set *more);

/* Adds what a value of --with names. */
bool attribute_set_add_named(struct attribute_set *wanted, const char *name, foldt_error **error);

/* The --with options, as a new string, that would add to `had` all that is `needed`; NULL if it
 * lacks nothing. */
char *attribute_set_lacking(const struct attribute_set *needed, const struct attribute_set *had);

/* As --with takes them, or "none"; a new string. */
char *attribute_set_names(const struct attribute_set *wanted);

/* Whether the attribute, one of those that have globs, is wanted of `proc`. */
bool attribute_is_wanted(const struct attribute_set *wanted, uint32_t attribute,
                         const foldt_procedure *proc);
