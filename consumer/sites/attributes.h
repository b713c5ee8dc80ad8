/* Which of the costly attributes are read, sent or recorded. */
#pragma once

#include <foldt/event.h>
#include <ringbuf/attributes.h>

#include "base/error.h"

/* A zeroed set is empty. */
struct attribute_set {
    uint32_t attributes, value_ports;
    /* For each attribute, the procedures it applies to; NULL for all. User events always have
     * it. */
    GStrv globs[ATTRIBUTE_COUNT];
};

void attribute_set_clear(struct attribute_set *wanted);

/* Adds attributes at those ports of the procedures that match `globs`, or of all if it is NULL. */
void attribute_set_add(struct attribute_set *wanted, uint32_t attributes, uint32_t ports,
                       const char *const *globs);
void attribute_set_join(struct attribute_set *wanted, const struct attribute_set *more);

/* Adds what a value of --with names. */
bool attribute_set_add_named(struct attribute_set *wanted, const char *name, foldt_error **error);

/* The --with options that `had` lacks to cover `needed`, as a new string; NULL if none. */
char *attribute_set_lacking(const struct attribute_set *needed, const struct attribute_set *had);

/* As --with takes them, or "none"; a new string. */
char *attribute_set_names(const struct attribute_set *wanted);

/* Whether the attribute, one of those that have globs, is wanted of `proc`. */
bool attribute_is_wanted(const struct attribute_set *wanted, uint32_t attribute,
                         const foldt_procedure *proc);
