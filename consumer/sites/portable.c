/* Sites that call the hooks of producer/hooks-portable.c, which any compiler can do on any CPU. */
#include "sites/kind.h"

static bool is_clang(const struct compilation *compilation)
{
    return compilation->is_clang;
}

static bool is_gcc(const struct compilation *compilation)
{
    return !compilation->is_clang;
}

/* The hook finds the stack pointer at entry through the frame pointer. Where it cannot, it sends a
 * site of the next kind. */
const struct site_kind frame_hook_kind = {
    "frame hook",
    ENCODING_CALLS,
    KIND_FRAME_HOOK,
    .suits = is_clang,
    .clang_options = "-finstrument-functions-after-inlining -fno-optimize-sibling-calls",
    .last_clang_options = "-fno-omit-frame-pointer",
    .entry_hook = "__cyg_profile_func_enter",
};

/* Its sites are in the upper half of their module's range. */
const struct site_kind portable_hook_kind = {
    "portable hook",
    ENCODING_CALLS,
    KIND_PORTABLE_HOOK,
    .suits = is_gcc,
    .gcc_options = "-finstrument-functions -fno-optimize-sibling-calls",
    .runs_inside_frame = true,
};
