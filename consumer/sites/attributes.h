/* Which of the costly attributes are read, sent or recorded. */
#pragma once

#include <foldt/event.h>
#include <ringbuf/attributes.h>

#include "base/error.h"

/* A value that a monitor names. */
struct wanted_value {
    char *expression;
    char *glob; /* of the procedures; NULL for all */
    uint32_t ports;
    bool if_parameter; /* it is wanted only of a procedure that has a parameter of that name */
    char *origin;      /* for fail_at(), if it is an error that a function lacks it */
};

/* A zeroed set is empty. */
struct attribute_set {
    uint32_t attributes, value_ports;
    /* For each attribute, the procedures it applies to; NULL for all. User events always have
     * it. */
    GStrv globs[ATTRIBUTE_COUNT];
    GArray *values;       /* of struct wanted_value; may be NULL */
    uint32_t named_ports; /* those of all the values */
};

#define EACH_WANTED_VALUE(value, set)                                                             \
    for (const struct wanted_value *value = (set)->values ? (void *)(set)->values->data : NULL;   \
         value && value < &g_array_index((set)->values, struct wanted_value, (set)->values->len); \
         value++)

/* Adds a copy. */
void attribute_set_add_value(struct attribute_set *wanted, struct wanted_value value);

bool value_is_wanted(const struct wanted_value *value, const foldt_procedure *proc);

/* Whether any function may be sent with arguments or named values. */
static inline bool attribute_set_has_values(const struct attribute_set *wanted)
{
    return wanted->attributes & FOLDT_WANT_ARGS || wanted->named_ports;
}

void attribute_set_clear(struct attribute_set *wanted);

/* Adds attributes at those ports of the procedures that match `globs`, or of all if it is NULL. */
void attribute_set_add(struct attribute_set *wanted, uint32_t attributes, uint32_t ports,
                       const char *const *globs);
void attribute_set_join(struct attribute_set *wanted, const struct attribute_set *more);

/* Adds what a value of --with names. */
bool attribute_set_add_named(struct attribute_set *wanted, const char *name, foldt_error **error);

/* An expression that `had` lacks to cover `needed`; NULL if none. */
const char *attribute_set_lacking_value(const struct attribute_set *needed,
                                        const struct attribute_set *had);

/* The --with options that `had` lacks to cover `needed`, as a new string; NULL if none. */
char *attribute_set_lacking(const struct attribute_set *needed, const struct attribute_set *had);

/* As --with takes them, or "none"; a new string. */
char *attribute_set_names(const struct attribute_set *wanted);

/* Whether the attribute, one of those that have globs, is wanted of `proc`. */
bool attribute_is_wanted(const struct attribute_set *wanted, uint32_t attribute,
                         const foldt_procedure *proc);
