/* The module map: one table for all the instrumented modules of a process. */
#include "module_map.h"

#include <ringbuf/sys.h>

#define MODULE_MAP_ENTRIES 4096
#define AREAS_ROOM (UINT64_C(256) << 30)

struct module_map {
    _Atomic uint32_t count;
    struct {
        uintptr_t address;
        _Atomic uintptr_t span; /* zero once it is unloaded */
        uint64_t site_offset;
    } entries[MODULE_MAP_ENTRIES];
    const struct area *_Atomic last_retired;
    uintptr_t retired, retired_end; /* the retired areas that lie side by side */
    /* An older module's map has these too, as zeros in its last page. */
    const struct late_patcher *late_patcher;
    _Atomic uint64_t patched[MODULE_MAP_ENTRIES / 64]; /* a bit for each entry */
};

static uint32_t own_entry = MODULE_MAP_ENTRIES;

static uint32_t add(uintptr_t address, uintptr_t span, uint64_t site_offset)
{
    struct module_map *module_map = foldt_module.module_map;
    uint32_t entry = module_map ? 0 : MODULE_MAP_ENTRIES;
    while (entry < MODULE_MAP_ENTRIES &&
           !atomic_compare_exchange_strong(&module_map->entries[entry].span, &(uintptr_t){0}, 1))
        entry++;
    if (entry == MODULE_MAP_ENTRIES)
        return entry;
    module_map->entries[entry].address = address;
    module_map->entries[entry].site_offset = site_offset;
    module_map->entries[entry].span = span;
    for (uint32_t count = module_map->count; count <= entry;)
        atomic_compare_exchange_weak(&module_map->count, &count, entry + 1);
    return entry;
}

#ifdef FOR_PRELOAD

void foldt_module_map_add_patched(const struct patched_file *file)
{
    uint32_t entry =
        add(file->address, file->span, (uint32_t)(file->base - file->address) | SITE_OFFSET_BIT);
    if (entry < MODULE_MAP_ENTRIES)
        foldt_module.module_map->patched[entry / 64] |= UINT64_C(1) << entry % 64;
}

void foldt_module_map_remove_patched(const struct patched_file *file)
{
    struct module_map *module_map = foldt_module.module_map;
    for (uint32_t i = 0; module_map && i < module_map->count; i++) {
        uint64_t bit = UINT64_C(1) << i % 64;
        if ((!file || module_map->entries[i].address == file->address) &&
            atomic_fetch_and(&module_map->patched[i / 64], ~bit) & bit)
            module_map->entries[i].span = 0;
    }
}

void foldt_announce_late_patcher(const struct late_patcher *patcher)
{
    if (foldt_module.module_map)
        foldt_module.module_map->late_patcher = patcher;
}

#endif

const struct late_patcher *foldt_late_patcher(void)
{
    return foldt_module.module_map ? foldt_module.module_map->late_patcher : NULL;
}

void foldt_module_map_enter(struct module_map *shared)
{
    struct module_map *module_map = foldt_module.module_map =
        shared ? shared : map_blank(sizeof *module_map);
    own_entry = add(foldt_module.address, foldt_module.span, 0);
    if (own_entry < MODULE_MAP_ENTRIES)
        foldt_mailbox.module_map_offset = (uintptr_t)&module_map->entries[own_entry].site_offset;
}

void foldt_module_map_update(void)
{
    if (own_entry < MODULE_MAP_ENTRIES)
        foldt_module.module_map->entries[own_entry].site_offset = foldt_module.site_offset;
}

bool foldt_claim_retirement(const struct area *area)
{
    return foldt_module.module_map &&
           atomic_exchange(&foldt_module.module_map->last_retired, area) != area;
}

/* Left to the kernel, the areas would be scattered and use up the mappings. */
uintptr_t foldt_next_area_address(void)
{
    const struct module_map *module_map = foldt_module.module_map;
    if (module_map && module_map->retired_end)
        return module_map->retired_end;
    return foldt_far_beneath((uintptr_t)module_map);
}

uintptr_t foldt_far_beneath(uintptr_t mapping)
{
    return mapping > 2 * AREAS_ROOM ? (mapping - AREAS_ROOM) & -(uintptr_t)LARGEST_PAGE : 0;
}

uintptr_t foldt_add_retired_range(uintptr_t start, uintptr_t end)
{
    struct module_map *module_map = foldt_module.module_map;
    if (!module_map || start != foldt_next_area_address())
        return start;
    module_map->retired = module_map->retired_end ? module_map->retired : start;
    module_map->retired_end = end;
    return module_map->retired;
}

void foldt_module_map_leave(void)
{
    if (own_entry < MODULE_MAP_ENTRIES)
        foldt_module.module_map->entries[own_entry].span = 0;
}

uint32_t foldt_site_anywhere(uintptr_t address)
{
    if (address - foldt_module.address < foldt_module.span)
        return (uint32_t)(address + foldt_module.site_offset);
    struct module_map *module_map = foldt_module.module_map;
    for (uint32_t i = 0; module_map && i < module_map->count; i++) {
        uintptr_t span = module_map->entries[i].span;
        if (address - module_map->entries[i].address < span && module_map->entries[i].site_offset)
            return (uint32_t)(address + module_map->entries[i].site_offset);
    }
    return 0;
}
