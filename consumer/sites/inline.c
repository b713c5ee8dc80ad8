/* The quickest sites: see <ringbuf/inline_sites.h>. The assembler pass
 * makes them from the marks that these options have a compiler leave. */
#include "sites/kind.h"

/* Under -flto, clang makes its code inside the linker, where the assembler pass cannot run. */
static bool has_assembly(const struct compilation *compilation)
{
    return compilation->is_x86_64 && !(compilation->is_clang && compilation->uses_lto);
}

const struct site_kind compact_kind = {
    "compact",
    ENCODING_CALLS,
    KIND_COMPACT,
    .suits = has_assembly,
    /* -fprofile is -pg without its start-up file, which would run gprof's timer. */
    .gcc_options = "-fprofile -mfentry -minstrument-return=call -fno-ipa-stack-alignment",
    .clang_options = "-Xclang -pg -Xclang -mfentry",
    .last_clang_options = "-fno-integrated-as -fverbose-asm",
    .uses_assembler_pass = true,
    .entry_hook = "foldt_compact_entry",
    .can_be_switched_off = true,
    .has_arguments = true,
};

const struct site_kind inline_kind = {
    "inline",
    ENCODING_CALLS,
    KIND_INLINE,
    .entry_hook = "foldt_inline_entry",
    .can_be_switched_off = true,
    .has_arguments = true,
};
