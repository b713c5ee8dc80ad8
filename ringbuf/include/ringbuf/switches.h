/* Switches x86-64 sites on and off.
 *
 * Each site is switched by its first byte. inline_sites.h has the inline ones.
 *
 * A hook's site is `call hook`. With another first byte it is `test $distance, %eax`, which changes
 * only the flags, and those are dead there. One byte changes at once, and the length stays, so a
 * thread may run the site meanwhile.
 *
 * A tail call's site jumps over the tail call, to a detour that calls the hook. It is switched in
 * the same way.
 *
 * gcc's own lists of sites would give text relocations, so they are found from the unwind table. An
 * entry site is exact: it starts its function. An exit site is a call of the hook and a `ret`, in a
 * function with an entry site; other bytes there spell that by a chance of about one in 10^8 for a
 * megabyte. What is not found, such as an exit in a cold part, stays a call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "inline_sites.h"

#define SITE_ON 0xe8
#define TAIL_SITE_ON 0xe9
#define SITE_OFF 0xa9
#define SITE_BYTES 5

/* All but `image` are offsets from it. Nothing in the image is trusted. */
struct code {
    uint64_t image;              /* the module's address, or that of a copy */
    uint32_t text, text_end;     /* the segment with the hooks */
    uint32_t tables, tables_end; /* the one with the unwind tables */
    uint32_t index;              /* .eh_frame_hdr, or zero */
    uint32_t entry_hook, exit_hook;
    uint32_t saving_entry_hook; /* zero in a module that has none */
};

struct switched_function {
    uint32_t start, end;
    uint32_t entry, body; /* where its first site starts and ends */
};

static inline unsigned char *code_at(const struct code *code, uint32_t offset)
{
    return (unsigned char *)(uintptr_t)(code->image + offset);
}

static inline uint32_t load_word(const unsigned char *bytes)
{
    typedef __attribute__((aligned(1), may_alias)) uint32_t loose_word;
    return *(const loose_word *)bytes;
}

static inline uint32_t code_word(const struct code *code, uint32_t offset)
{
    return load_word(code_at(code, offset));
}

static inline uint32_t code_table_word(const struct code *code, uint64_t offset)
{
    return offset >= code->tables && offset + 4 <= code->tables_end
               ? code_word(code, (uint32_t)offset)
               : 0;
}

/* How many functions the index has, if it is in the encoding that every linker uses. */
static inline uint32_t code_functions(const struct code *code)
{
    uint32_t count = code_table_word(code, code->index + UINT64_C(8));
    bool usual = code->index && code_table_word(code, code->index) == 0x3b031b01;
    return usual && count <= (code->tables_end - code->index) / 8 ? count : 0;
}

/* A debugger's breakpoint may have replaced the first byte. */
static inline bool code_has_site(const struct code *code, uint32_t offset, uint32_t hook)
{
    unsigned char first = *code_at(code, offset);
    return (first == SITE_ON || first == SITE_OFF || first == 0xcc) &&
           offset + SITE_BYTES + code_word(code, offset + 1) == hook;
}

/* Whether the `room` bytes at `site` start with an inline entry, whatever its first byte is. */
static inline bool is_inline_entry(const unsigned char *site, uint64_t room)
{
    return room >= INLINE_ENTRY_BYTES && site[1] == INLINE_ENTRY_BYTES - 2 &&
           load_word(site + 2) == (0x058d48 | (INLINE_ENTRY_BYTES - 9) << 24) &&
           load_word(site + INLINE_ENTRY_BYTES - 8) == 0xe8841f0f;
}

static inline bool is_inline_exit(const unsigned char *site, uint64_t room)
{
    return room > INLINE_EXIT_BYTES && load_word(site) >> 8 == 0x05058d &&
           load_word(site + 4) == 0xe9000000 &&
           (*site == INLINE_EXIT_ON || *site == INLINE_EXIT_OFF);
}

/* Whether the function with that number has an entry site. */
static inline bool code_function(const struct code *code, uint32_t number,
                                 struct switched_function *function)
{
    uint64_t row = code->index + 12 + UINT64_C(8) * number;
    uint32_t start = code->index + code_table_word(code, row);
    uint32_t frame = code->index + code_table_word(code, row + 4);
    uint32_t length = code_table_word(code, frame + UINT64_C(12));
    if (frame + 8 + code_table_word(code, frame + UINT64_C(8)) != start || start < code->text ||
        start >= code->text_end || length > code->text_end - start || length < SITE_BYTES)
        return false;
    uint32_t at = start, end = start + length;
    at += code_word(code, at) == 0xfa1e0ff3 ? 4 : 0;                        /* endbr64 */
    at += at + 4 <= end && (uint16_t)code_word(code, at) == 0x5241 ? 2 : 0; /* push %r10 */
    at += at < end && *code_at(code, at) == 0x67; /* what a linker leaves of an indirect call */
    bool is_inline = at < end && is_inline_entry(code_at(code, at), end - at);
    *function = (struct switched_function){start, end, at,
                                           at + (is_inline ? INLINE_ENTRY_BYTES : SITE_BYTES)};
    return is_inline || (at + SITE_BYTES <= end &&
                         (code_has_site(code, at, code->entry_hook - COMPACT_ENTRY_BEFORE_HOOK) ||
                          code_has_site(code, at, code->entry_hook) ||
                          code_has_site(code, at, code->saving_entry_hook)));
}

/* How a detour starts: mov %r11, -16(%rsp); lea 5(%rip), %r11; jmp. Its site's address is where
 * that jump ends. */
#define DETOUR_START "\x4c\x89\x5c\x24\xf0\x4c\x8d\x1d\x05\0\0\0\xe9"
#define DETOUR_BYTES 17

/* Whether the `room` bytes at `site` start with a tail call's site. */
static inline bool is_tail_site(const unsigned char *site, uint64_t room)
{
    if ((*site != TAIL_SITE_ON && *site != SITE_OFF) ||
        room < SITE_BYTES + DETOUR_BYTES + (uint64_t)site[1] || site[2] || site[3] || site[4])
        return false;
    for (unsigned i = 0; i < sizeof DETOUR_START - 1; i++) {
        if (site[SITE_BYTES + site[1] + i] != (unsigned char)DETOUR_START[i])
            return false;
    }
    return true;
}

/* The function's next site after `site`; zero after the last. */
static inline uint32_t code_next_site(const struct code *code,
                                      const struct switched_function *function, uint32_t site)
{
    for (site = site < function->body ? function->body : site + SITE_BYTES;
         site + SITE_BYTES < function->end; site++) {
        if (*code_at(code, site + SITE_BYTES) == 0xc3 && code_has_site(code, site, code->exit_hook))
            return site;
        if (is_tail_site(code_at(code, site), function->end - site) ||
            is_inline_exit(code_at(code, site), function->end - site))
            return site;
    }
    return 0;
}

/* The site's first byte when it is on, or off. */
static inline unsigned char code_site_byte(const struct code *code, uint32_t site, bool on)
{
    const unsigned char *bytes = code_at(code, site);
    uint32_t room = code->text_end - site;
    if (is_inline_entry(bytes, room))
        return on ? INLINE_ENTRY_ON : INLINE_ENTRY_OFF;
    if (is_inline_exit(bytes, room))
        return on ? INLINE_EXIT_ON : INLINE_EXIT_OFF;
    return !on ? SITE_OFF : is_tail_site(bytes, room) ? TAIL_SITE_ON : SITE_ON;
}

/* Whether the site is in the opposite state to `on`. */
static inline bool code_site_differs(const struct code *code, uint32_t site, bool on)
{
    return *code_at(code, site) == code_site_byte(code, site, !on);
}
