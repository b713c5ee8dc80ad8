/* An object is a variable of the program's, or a part of one: its type, and the way to it. */
#pragma once

#include "symbols/fetches.h"
#include "symbols/places.h"

struct object {
    struct scope *scope;
    struct fetches *fetches;
    bool is_for_exit; /* what is behind a pointer to non-const is then read as the call ends */

    Dwarf_Die holder, type; /* `holder` has the type as it was declared */
    unsigned dimension;     /* of an array: how many of its indices have been given */

    /* It is so far into what has these places, or into what the route arrives at. */
    const struct placed *placed;
    struct route route;
    bool is_constant; /* the route arrives at its value, and not its address */
    int64_t offset;
    unsigned shift, bits; /* of a bit-field */
};

/* These fill in an object whose first three fields are set. */
void object_of_parameter(struct object *object, const struct placed *placed);
void object_of_global(struct object *object, const struct global *global);

/* The route to the word that has so many of the object's bytes, and their place in it in bits. */
struct route object_word(const struct object *object, uint64_t offset, uint64_t bytes,
                         unsigned *shift);
struct route object_address(const struct object *object);

/* The following turn the object into another, or return false if its type does not allow that. */

/* What a pointer, a reference or a smart pointer leads to. */
bool object_follow(struct object *object);

/* A member or a base, given as a child of its type. */
bool object_enter(struct object *object, Dwarf_Die *child);

/* A member by name, also in bases and unnamed members. Adds those passed over to `others`. */
bool object_member(struct object *object, const char *name, GPtrArray *others);

/* An element of an array, or one of those that a pointer leads to. */
bool object_index(struct object *object, int64_t index);

/* An array's length in its next dimension; zero if that is not known. */
uint64_t object_length(const struct object *object);

/* Whether it is an array of char, with no other dimension left. */
bool object_is_chars(const struct object *object);
