/* What a function's hooks send, and how to read it. */
#pragma once

#include "symbols/objects.h"

/* Traces have these numbers. */
enum reading_as {
    AS_SIGNED,
    AS_UNSIGNED,
    AS_BOOL,
    AS_REAL,
    AS_POINTER,
    AS_STRING,
    /* These have parts. */
    AS_STRUCTURE,
    AS_ARRAY,
    AS_CHARACTERS, /* a text in registers */
    /* These have two: the low word and the high one. */
    AS_WIDE_SIGNED,
    AS_WIDE_UNSIGNED,
    AS_EXTENDED, /* a long double */
};

#define PART_DEPTH_LIMIT 16

/* A signature is an array of these: the parameters, the result, and then the values that monitors
 * name. A part has no name and no type. */
struct parameter {
    char *name, *type;
    int slot; /* in which it is sent, or -1 */
    enum reading_as as;
    unsigned shift, bits; /* where it is in the word */
    GHashTable *enumerators;
    GArray *parts;
    bool at_exit;   /* it is sent then, and not at the call */
    bool is_result; /* it is named "return" */
    uint32_t ports; /* of the events at which a named value holds; zero for any other */
    char *problem;  /* why it is never live, if that is known */
};

/* An empty array of struct parameter, which owns what they point to. */
GArray *signature_new(void);

/* Has the object sent, and returns how to read it. A structure is shown if it has no more than so
 * many bytes. */
struct parameter signature_describe(struct object *object, const char *name, uint64_t most_bytes);

/* Adds the parameters and the result. `blank` has the first three fields of an object. */
void signature_add_arguments(GArray *signature, const struct object *blank, const GArray *places);
