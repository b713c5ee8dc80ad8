/* Sites that call producer/hooks-x86_64.S before a function's prologue and after its epilogue. The
 * assembler pass gives them to functions whose registers an inline site could harm. */
#include "sites/kind.h"

const struct site_kind hook_kind = {
    "hook",
    ENCODING_CALLS,
    KIND_HOOK,
    .entry_hook = "__fentry__",
    .can_be_switched_off = true,
    .has_arguments = true,
};

/* A nested function of GNU C pushes its static chain around the call. */
const struct site_kind nested_hook_kind = {
    "nested hook",
    ENCODING_CALLS,
    KIND_NESTED_HOOK,
    .entry_hook = "__fentry__",
    .after_entry = "\x41\x5a", /* pop %r10 */
    .can_be_switched_off = true,
    .stack_offset = 8,
    .has_arguments = true,
};

/* This hook saves every register, since clang may pass a function's arguments as it likes. */
const struct site_kind saving_hook_kind = {
    "saving hook",
    ENCODING_CALLS,
    KIND_SAVING_HOOK,
    .entry_hook = "foldt_enter",
    .can_be_switched_off = true,
    .has_arguments = true,
};
