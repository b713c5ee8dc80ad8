/* What the process's instrumented modules share: where each lies, for a call that comes from
 * another one, and whose turn it is to retire an area. */
#include "atlas.h"

#include <ringbuf/sys.h>

#define ATLAS_ENTRIES 4096
#define BLANK_ROOM (UINT64_C(256) << 30)

struct atlas {
    _Atomic uint32_t count;
    struct {
        uintptr_t address;
        _Atomic uintptr_t span; /* zero once it is unloaded */
        uint64_t bias;
    } entries[ATLAS_ENTRIES];
    const struct area *_Atomic last_retired;
    uintptr_t blank, blank_end; /* the retired areas that lie side by side */
};

static uint32_t own_entry = ATLAS_ENTRIES;

/* The dynamic linker runs one constructor or destructor at a time. */
void foldt_atlas_enter(struct atlas *shared)
{
    struct atlas *atlas = foldt_module.atlas = shared ? shared : map_blank(sizeof *atlas);
    if (!atlas)
        return;
    for (own_entry = 0; own_entry < atlas->count && atlas->entries[own_entry].span;)
        own_entry++;
    if (own_entry == ATLAS_ENTRIES)
        return;
    atlas->entries[own_entry].address = foldt_module.address;
    atlas->entries[own_entry].bias = 0;
    foldt_door.atlas_bias = (uintptr_t)&atlas->entries[own_entry].bias;
    atlas->entries[own_entry].span = foldt_module.span;
    atlas->count += own_entry == atlas->count;
}

void foldt_atlas_update(void)
{
    if (own_entry < ATLAS_ENTRIES)
        foldt_module.atlas->entries[own_entry].bias = foldt_module.bias;
}

bool foldt_atlas_claim(const struct area *area)
{
    return foldt_module.atlas && atomic_exchange(&foldt_module.atlas->last_retired, area) != area;
}

/* The kernel would put each area far from the last, and run out of mappings in the end. */
uintptr_t foldt_atlas_vacancy(void)
{
    const struct atlas *atlas = foldt_module.atlas;
    if (atlas && atlas->blank_end)
        return atlas->blank_end;
    return foldt_far_beneath((uintptr_t)atlas);
}

uintptr_t foldt_far_beneath(uintptr_t mapping)
{
    return mapping > 2 * BLANK_ROOM ? (mapping - BLANK_ROOM) & -(uintptr_t)LARGEST_PAGE : 0;
}

uintptr_t foldt_atlas_bury(uintptr_t start, uintptr_t end)
{
    struct atlas *atlas = foldt_module.atlas;
    if (!atlas || start != foldt_atlas_vacancy())
        return start;
    atlas->blank = atlas->blank_end ? atlas->blank : start;
    atlas->blank_end = end;
    return atlas->blank;
}

void foldt_atlas_leave(void)
{
    if (own_entry < ATLAS_ENTRIES)
        foldt_module.atlas->entries[own_entry].span = 0;
}

uint32_t foldt_site_anywhere(uintptr_t address)
{
    if (address - foldt_module.address < foldt_module.span)
        return (uint32_t)(address + foldt_module.bias);
    struct atlas *atlas = foldt_module.atlas;
    for (uint32_t i = 0; atlas && i < atlas->count; i++) {
        uintptr_t span = atlas->entries[i].span;
        if (address - atlas->entries[i].address < span && atlas->entries[i].bias)
            return (uint32_t)(address + atlas->entries[i].bias);
    }
    return 0;
}
