/* The sites of `foldt cc --trace=blocks` on x86-64, and the table that says what they stand for.
 *
 * A site is a call of foldt_block, or of foldt_saving_block where registers are in use. It is
 * switched by its first byte, and writes a NOTE_BLOCK. There is one at a function's start, on each
 * way out of a decision, where an exception lands, and after a call if new lines follow. Its block
 * is all the code that is then sure to run, up to the next decision or call. */
#pragma once

#define SAVING_BLOCK_AFTER_HOOK 192 /* the distance between the two hooks */

#ifndef __ASSEMBLER__

#include "switches.h"

/* The linker joins the tables of all objects, and treats them as debug information. */
#define BLOCK_TABLE ".debug_foldt"

/* A table is a sequence of these, each as one byte and its fields. An address has 8 bytes, a text
 * ends in a zero byte, and a number is in unsigned LEB128. A *line* is the numbers of a file and of
 * a line, and [x] is a count and so many of x. Entries are only ever added. */
enum table_entry {
    TABLE_UNIT = 1, /* the files are numbered from zero again */
    TABLE_FILE,     /* its name, which may be relative to the directory of the compilation */
    /* Its address, which is no function's if the linker has dropped it, and whether a comment
     * excludes its first line. Its sites follow, the one at its start first. */
    TABLE_FUNCTION,
    /* Its address, the [line] that its block has code of, and the [line] that it enters. */
    TABLE_BLOCK,
    /* The same and then: the port, the line, the column, the decision's number in its function, the
     * way's number in its decision, and whether a comment excludes it. */
    TABLE_BRANCH,
};

/* The function's next block site after `site`; zero after the last. `hook` is that of
 * ELF_NOTE_BLOCKS, as an offset like the others. */
static inline uint32_t code_next_block(const struct code *code, uint32_t hook,
                                       const struct switched_function *function, uint32_t site)
{
    for (site = site < function->body ? function->body : site + SITE_BYTES;
         hook && site + SITE_BYTES <= function->end; site++) {
        if (code_has_site(code, site, hook) ||
            code_has_site(code, site, hook + SAVING_BLOCK_AFTER_HOOK))
            return site;
    }
    return 0;
}

#endif
