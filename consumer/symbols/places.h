/* Where a function's parameters are as it is entered, and where its result is as it returns. */
#pragma once

#include "symbols/functions.h"
#include "symbols/prologue.h"
#include "symbols/scope.h"

#define SPOTS 16
#define PARAMETER_LIMIT 256

struct placed {
    Dwarf_Die holder; /* the parameter, or the function for its result */
    bool is_result;
    bool is_indirect; /* the spots are those of its address */
    bool is_on_x87;
    /* Of its first bytes. A larger value is on the stack, and goes on from the last of them. */
    int64_t spots[SPOTS];
};

/* An array of struct placed: the parameters, then the result if there is one. Unless the function
 * `has_arguments` where its hook can see them, none has any spot. */
GArray *places_read(const binary *file, struct scope *scope, const struct function *function,
                    bool has_arguments);

/* The spot of the first of so many bytes, if they lie side by side; else NO_SPOT. */
int64_t placed_spot(const struct placed *placed, uint64_t offset, uint64_t bytes);
