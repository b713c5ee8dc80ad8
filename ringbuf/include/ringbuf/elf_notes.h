/* The ELF notes of an instrumented module. Unlike symbols, they survive version scripts, RTLD_LOCAL
 * and strip. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Their types. The first two hold the distance from their content to a structure. */
#define ELF_NOTE_MODULE 1
#define ELF_NOTE_MAILBOX 2
#define ELF_NOTE_GROWTH 3  /* the module can use an area that grows: see sys.h */
#define ELF_NOTE_SITES 4   /* it has sites of one kind; the content is SITES_NOTE_CONTENT() */
#define ELF_NOTE_PATCHES 5 /* like the first two: see patch.h */
#define ELF_NOTE_BLOCKS 6  /* it has the sites of blocks.h; the distance to their hook */

/* The kinds of site that a function can have, as notes and traces number them. */
enum site_kind_number {
    KIND_HOOK = 0,
    KIND_NESTED_HOOK = 1,
    KIND_PORTABLE_HOOK = 2,
    KIND_SAVING_HOOK = 4,
    KIND_FRAME_HOOK = 6,
    KIND_COMPACT = 8,
    KIND_INLINE = 10,
    KIND_PATCHED = 12,
    KIND_LIBRARY_CALL = 14,
};

/* What a site writes to the ring: see record.h. */
enum encoding {
    ENCODING_NONE,  /* nothing of its own */
    ENCODING_CALLS, /* a RECORD_SITE for a call, and a RECORD_EXIT for its exit */
    ENCODING_PORTS, /* a RECORD_SITE for each event; the site says which port */
    ENCODING_BLOCK, /* a NOTE_BLOCK */
};

#define SITES_NOTE_CONTENT(kind, encoding) ((kind) << 8 | (encoding))

struct elf_note {
    uint32_t name_bytes, content_bytes, type;
    char name[8];
    int32_t content;
};

/* Notes are looked for at each multiple of this, since mold gives one segment to notes of different
 * alignments, and then their sizes do not lead from one to the next. */
#define ELF_NOTE_STEP 4

static inline bool elf_note_is_ours(const struct elf_note *note)
{
    static const char name[] = "foldt";
    bool is_ours = note->name_bytes == sizeof name && note->content_bytes == sizeof note->content;
    for (size_t i = 0; i < sizeof name; i++)
        is_ours &= note->name[i] == name[i];
    return is_ours;
}

/* The assembler pass makes the others, also for an object that is then linked without the producer.
 */
static inline bool elf_note_is_of_producer(const struct elf_note *note)
{
    return elf_note_is_ours(note) && note->type != ELF_NOTE_SITES && note->type != ELF_NOTE_BLOCKS;
}
