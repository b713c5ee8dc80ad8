/* Where the process's instrumented modules lie, for a call that comes from another one. */
#include <ringbuf/sys.h>

#include "runtime.h"

#define ATLAS_ENTRIES 4096

struct atlas {
    _Atomic uint32_t count;
    struct {
        uintptr_t address;
        _Atomic uintptr_t span; /* zero once it is unloaded */
        uint64_t bias;
    } entries[ATLAS_ENTRIES];
};

static uint32_t own_entry = ATLAS_ENTRIES;

/* The dynamic linker runs one constructor or destructor at a time. */
void foldt_atlas_enter(void)
{
    struct atlas *atlas = foldt_shared_atlas();
    long fresh = atlas ? 0
                       : SYS(mmap, NULL, sizeof *atlas, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if ((unsigned long)fresh >= -4096UL)
        return;
    foldt_module.atlas = atlas = atlas ? atlas : (struct atlas *)fresh;
    for (own_entry = 0; own_entry < atlas->count && atlas->entries[own_entry].span;)
        own_entry++;
    if (own_entry == ATLAS_ENTRIES)
        return;
    atlas->entries[own_entry].address = foldt_module.address;
    atlas->entries[own_entry].bias = foldt_module.bias;
    atlas->entries[own_entry].span = foldt_module.span;
    atlas->count += own_entry == atlas->count;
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
        if (address - atlas->entries[i].address < span)
            return (uint32_t)(address + atlas->entries[i].bias);
    }
    return 0;
}
