/* Sites that call producer/hooks-x86_64.S before a function's prologue and after its epilogue. */
#include "sites/kind.h"

static bool is_gcc_on_x86_64(const struct compilation *compilation)
{
    return compilation->is_x86_64 && !compilation->is_clang;
}

/* Under -flto, clang makes its code inside the linker, where the assembler pass cannot run. */
static bool is_clang_with_assembly(const struct compilation *compilation)
{
    return compilation->is_x86_64 && compilation->is_clang && !compilation->uses_lto;
}

const struct site_kind hook_kind = {
    "hook",
    ENCODING_CALLS,
    KIND_HOOK,
    .suits = is_gcc_on_x86_64,
    /* -fprofile is -pg without its start-up file, which would run gprof's timer. */
    .gcc_options = "-fprofile -mfentry -minstrument-return=call -fno-ipa-stack-alignment",
    .uses_assembler_pass = true,
    .entry_hook = "__fentry__",
    .can_be_switched_off = true,
    .has_arguments = true,
};

/* A nested function of GNU C pushes its static chain around the call. */
const struct site_kind nested_hook_kind = {
    "hook",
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
    "hook",
    ENCODING_CALLS,
    KIND_SAVING_HOOK,
    .suits = is_clang_with_assembly,
    .clang_options = "-Xclang -pg -Xclang -mfentry",
    .last_options = "-fno-integrated-as -fverbose-asm",
    .uses_assembler_pass = true,
    .entry_hook = "foldt_enter",
    .can_be_switched_off = true,
};
