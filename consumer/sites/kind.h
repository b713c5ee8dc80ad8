/* The kinds of site. One const structure holds all that is particular to a kind, from compiler
 * options to the encoding of its records. `foldt cc` links these too. */
#pragma once

#include <glib.h>
#include <ringbuf/elf_notes.h>

struct compilation {
    bool is_clang, is_x86_64, uses_lto;
};

struct site_kind {
    const char *name;
    enum encoding encoding;
    enum site_kind_number number; /* only of the kinds that trace functions */

    /* Compiling. A file gets the first kind in the table that suits it. The options are separated
     * by spaces; those in `last_clang_options` follow the user's own. */
    bool (*suits)(const struct compilation *compilation);
    const char *gcc_options, *clang_options, *last_clang_options;
    bool uses_assembler_pass;

    /* A function has this kind if it calls `entry_hook`, followed by any `after_entry` bytes. */
    const char *entry_hook, *after_entry;

    /* Switching: see <ringbuf/switches.h>. */
    bool can_be_switched_off;

    bool may_exit_twice; /* as setjmp does */

    /* Where the function's frame is. */
    unsigned stack_offset;  /* from the entry's stack pointer up to the exit's */
    bool runs_inside_frame; /* so its stack pointer is not the one at entry */
    bool has_arguments;     /* they are where the ABI puts them */
};

extern const struct site_kind compact_kind, inline_kind, hook_kind, nested_hook_kind,
    saving_hook_kind, frame_hook_kind, portable_hook_kind, patched_kind, library_call_kind,
    probe_kind, block_kind, portable_block_kind, caller_kind;

/* Ends with NULL. */
extern const struct site_kind *const site_kinds[];

#define EACH_KIND(kind) \
    for (const struct site_kind *const *at_ = site_kinds, *kind; (kind = *at_); at_++)

/* The kind of function site with that number, or NULL. */
const struct site_kind *site_kind_numbered(unsigned number);

const struct site_kind *site_kind_for(const struct compilation *compilation);
