/* The bytes that patch one file. */
#include "patch/patches.h"

#include <string.h>

#include "patch/displace.h"
#include "patch/instruction.h"
#include "patch/safety.h"

#define ALIGNMENT 16
#define BEFORE_BODY (18 + PATCH_HEAD_BYTES)
#define SLOT_JUMP_BYTES 6
#define PLAN_BYTES (2 * sizeof(uint64_t))

struct trampoline {
    uint64_t site;
    uint64_t point;  /* of the jump to it; zero for a library call */
    uint64_t offset; /* in the area */
};

struct patches {
    const binary *file;
    GArray *trampolines, *uses;
    GHashTable *offsets;   /* of the library calls' trampolines, by slot */
    GHashTable *bodies;    /* the offset of each site's */
    GHashTable *displaced; /* the addresses at which an instruction may have been moved away */
    uint64_t code_bytes;   /* up to the list of jumps */
    bool lists_jumps;
};

struct patches *patches_new(const binary *file, bool lists_jumps)
{
    struct patches *patches = g_new(struct patches, 1);
    *patches = (struct patches){file,
                                g_array_new(false, false, sizeof(struct trampoline)),
                                g_array_new(false, false, sizeof(struct slot_use)),
                                g_hash_table_new(NULL, NULL),
                                g_hash_table_new(NULL, NULL),
                                g_hash_table_new(NULL, NULL),
                                sizeof(struct area_head),
                                lists_jumps};
    return patches;
}

void patches_free(struct patches *patches)
{
    g_array_unref(patches->trampolines);
    g_array_unref(patches->uses);
    g_hash_table_unref(patches->offsets);
    g_hash_table_unref(patches->bodies);
    g_hash_table_unref(patches->displaced);
    g_free(patches);
}

static void add_trampoline(struct patches *patches, uint64_t site, uint64_t point,
                           size_t body_bytes)
{
    g_hash_table_insert(patches->bodies, (void *)site, (void *)(patches->code_bytes + BEFORE_BODY));
    g_array_append_vals(patches->trampolines,
                        &(struct trampoline){site, point, patches->code_bytes}, 1);
    patches->code_bytes += (BEFORE_BODY + body_bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

/* A detour makes the body no longer. */
bool patches_add_function(struct patches *patches, uint64_t start, uint64_t site)
{
    uint64_t point = patch_point(patches->file, start);
    struct code body = {.address = point};
    if (g_hash_table_contains(patches->displaced, (void *)point))
        return true;
    if (!displace(&body, patches->file, point, NULL))
        return false;
    add_trampoline(patches, site, point, body.length);
    for (uint64_t at = point; at < point + JUMP_BYTES; at++)
        g_hash_table_add(patches->displaced, (void *)at);
    return true;
}

void patches_add_library_call(struct patches *patches, const struct slot_use *use)
{
    if (!g_hash_table_contains(patches->offsets, (void *)use->slot)) {
        g_hash_table_insert(patches->offsets, (void *)use->slot, (void *)patches->code_bytes);
        add_trampoline(patches, use->slot, 0, SLOT_JUMP_BYTES);
    }
    if (!g_hash_table_contains(patches->displaced, (void *)use->address))
        g_array_append_vals(patches->uses, use, 1);
}

static uint64_t pages_for(uint64_t bytes)
{
    return (bytes + PATCH_PAGE - 1) / PATCH_PAGE;
}

static uint64_t count_jumps(const struct patches *patches)
{
    return patches->trampolines->len + patches->uses->len;
}

static uint64_t code_pages_of(const struct patches *patches)
{
    uint64_t listed = patches->lists_jumps ? count_jumps(patches) : 0;
    return pages_for(patches->code_bytes + listed * sizeof(struct patch_jump));
}

uint64_t patches_body(const struct patches *patches, uint64_t site)
{
    return (uintptr_t)g_hash_table_lookup(patches->bodies, (void *)site);
}

uint64_t patches_slot_called(const struct patches *patches, uint64_t return_address)
{
    const binary *file = patches->file;
    struct instruction read;
    for (uint64_t length = JUMP_BYTES; length <= SLOT_JUMP_BYTES; length++) {
        if (!instruction_read(file, return_address - length, return_address, &read) ||
            read.end != return_address || !instruction_is(&read, ZYDIS_MNEMONIC_CALL))
            continue;
        uint64_t target = instruction_target(&read);
        if (!target || (instruction_read(file, patch_point(file, target), UINT64_MAX, &read) &&
                        instruction_is(&read, ZYDIS_MNEMONIC_JMP)))
            return instruction_reference(&read);
    }
    return 0;
}

bool patches_measure(const struct patches *patches, union patch_reply *reply)
{
    uint64_t code_pages = patches->trampolines->len ? code_pages_of(patches) : 0;
    reply->code_pages = (uint16_t)code_pages;
    reply->plan_pages = (uint16_t)pages_for(patches->trampolines->len * PLAN_BYTES);
    return code_pages <= UINT16_MAX;
}

struct placing {
    const struct patches *patches;
    uint32_t base;
    uint64_t area;
    GHashTable *detours;
};

static struct code make_trampoline(const struct placing *placing, uint64_t number)
{
    const struct patches *patches = placing->patches;
    const struct trampoline *own = &g_array_index(patches->trampolines, struct trampoline, number);
    struct code code = {.address = placing->area + own->offset};
    uint64_t body = code.address + BEFORE_BODY,
             plans = placing->area + code_pages_of(patches) * PATCH_PAGE;
    code_add_relative(&code, "\x4c\x89\x5c\x24\xf0\x4c\x8d\x1d", body);
    code_add_relative(&code, "\xff\x25", placing->area);
    struct patch_head head = {(int32_t)-body, (int32_t)(plans + number * PLAN_BYTES - body),
                              (uint32_t)(placing->base + own->site)};
    code_add(&code, &head, sizeof head);
    if (own->point)
        displace(&code, patches->file, own->point, placing->detours);
    else
        code_add_relative(&code, "\xff\x25", own->site);
    return code;
}

static struct code make_entry(const struct placing *placing, uint64_t number)
{
    const struct trampoline *own =
        &g_array_index(placing->patches->trampolines, struct trampoline, number);
    struct code code = {.address = own->point};
    if (own->point)
        code_add_relative(&code, "\xe9", placing->area + own->offset);
    return code;
}

/* Prefixes without effect keep a call's return address where it was. */
static struct code make_use(const struct placing *placing, uint64_t number)
{
    const struct slot_use *use = &g_array_index(placing->patches->uses, struct slot_use, number);
    struct code code = {.address = use->address};
    while (code.length + JUMP_BYTES < use->length)
        code_add(&code, "\x67", 1);
    code_add_relative(&code, use->is_call ? "\xe8" : "\xe9",
                      (uintptr_t)g_hash_table_lookup(placing->detours, (void *)use->slot));
    return code;
}

static struct code make_jump(const struct placing *placing, uint64_t number)
{
    uint64_t entries = placing->patches->trampolines->len;
    return number < entries ? make_entry(placing, number) : make_use(placing, number - entries);
}

/* The head comes last, so it names no jump that is not listed yet. */
static struct code make_listing(const struct placing *placing, uint64_t number)
{
    const struct patches *patches = placing->patches;
    if (number == count_jumps(patches)) {
        struct code code = {.address = placing->area + offsetof(struct area_head, jumps)};
        code_add(&code, (uint32_t[]){(uint32_t)patches->code_bytes, (uint32_t)number}, 8);
        return code;
    }
    struct code jump = make_jump(placing, number);
    struct patch_jump entry;
    memset(&entry, 0, sizeof entry);
    entry.address = jump.length ? (int32_t)(jump.address - placing->area) : 0;
    entry.length = (uint8_t)jump.length;
    const unsigned char *before = binary_bytes(patches->file, jump.address, jump.length);
    if (before)
        memcpy(entry.before, before, jump.length);
    memcpy(entry.after, jump.bytes, jump.length);
    struct code code = {.address = placing->area + patches->code_bytes + number * sizeof entry};
    code_add(&code, &entry, sizeof entry);
    return code;
}

unsigned patches_write(const struct patches *patches, uint32_t base, uint64_t area, uint64_t first,
                       struct patch_write writes[PATCH_WRITES])
{
    g_autoptr(GHashTable) detours = g_hash_table_new(NULL, NULL);
    GHashTableIter walk;
    g_hash_table_iter_init(&walk, patches->offsets);
    for (void *slot, *offset; g_hash_table_iter_next(&walk, &slot, &offset);)
        g_hash_table_insert(detours, slot, (void *)(area + (uintptr_t)offset));
    const struct placing placing = {patches, base, area, detours};
    uint64_t trampolines = patches->trampolines->len,
             in_area = trampolines + (patches->lists_jumps ? count_jumps(patches) + 1 : 0);
    unsigned count = 0;
    for (uint64_t i = first; i < in_area + count_jumps(patches) && count < PATCH_WRITES;
         i++, count++) {
        struct code code = i < trampolines ? make_trampoline(&placing, i)
                           : i < in_area   ? make_listing(&placing, i - trampolines)
                                           : make_jump(&placing, i - in_area);
        writes[count].address = (int64_t)code.address;
        writes[count].length = (uint8_t)code.length;
        memcpy(writes[count].bytes, code.bytes, code.length);
    }
    return count;
}

#define AS_TEXT(...) #__VA_ARGS__
#define EXPANDED_AS_TEXT(...) AS_TEXT(__VA_ARGS__)

GStrv patches_replaced_functions(void)
{
    return g_strsplit(EXPANDED_AS_TEXT(REPLACED_FUNCTIONS), ", ", 0);
}
