/* The table of the kinds of site. */
#include "sites/kind.h"

const struct site_kind probe_kind = {"probe", .encoding = ENCODING_PORTS};

/* clang's own option for this would link a sanitizer's library. */
#define CLANG_MARKS "-Xclang -fsanitize-coverage-trace-pc -Xclang -fsanitize-coverage-no-prune "

/* The assembler pass makes these sites, from the compiler's marks and its comments on its blocks.
 */
const struct site_kind block_kind = {
    "block",
    ENCODING_BLOCK,
    .gcc_options = "-fsanitize-coverage=trace-pc -dA",
    .clang_options = CLANG_MARKS "-Xclang -fsanitize-coverage-type=2 -fno-discard-value-names",
};

/* Where that cannot run, the marks themselves are the sites. */
const struct site_kind portable_block_kind = {
    "portable block",
    ENCODING_BLOCK,
    .gcc_options = "-fsanitize-coverage=trace-pc",
    .clang_options = CLANG_MARKS "-Xclang -fsanitize-coverage-type=3",
};

/* The place from which a traced function is called. A NOTE_CALLER names it. */
const struct site_kind caller_kind = {"caller", .encoding = ENCODING_NONE};

const struct site_kind *const site_kinds[] = {&compact_kind,       &inline_kind,
                                              &nested_hook_kind,   &hook_kind,
                                              &saving_hook_kind,   &frame_hook_kind,
                                              &portable_hook_kind, &patched_kind,
                                              &library_call_kind,  &probe_kind,
                                              &block_kind,         &portable_block_kind,
                                              &caller_kind,        NULL};

const struct site_kind *site_kind_numbered(unsigned number)
{
    EACH_KIND (kind) {
        if (kind->encoding == ENCODING_CALLS && kind->number == number)
            return kind;
    }
    return NULL;
}

const struct site_kind *site_kind_for(const struct compilation *compilation)
{
    const struct site_kind *const *kind = site_kinds;
    while (!(*kind)->suits || !(*kind)->suits(compilation))
        kind++;
    return *kind;
}
