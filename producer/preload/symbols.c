/* Finds the functions of other files, by their GNU hash tables. */
#include "symbols.h"

#include <link.h>

#define HIDDEN_VERSION 0x8000

/* The dynamic linker adds a file's address to these entries, unless they are read-only. */
static const void *table_of(const struct link_map *file, Elf64_Sxword tag)
{
    const Elf64_Dyn *entry = file->l_ld;
    while (entry->d_tag != DT_NULL && entry->d_tag != tag)
        entry++;
    uintptr_t address = entry->d_un.d_ptr;
    return entry->d_tag == tag ? (void *)(address + (address < file->l_addr ? file->l_addr : 0))
                               : NULL;
}

static uintptr_t find_in(const struct link_map *file, const char *name, uint32_t hash)
{
    const uint32_t *table = table_of(file, DT_GNU_HASH);
    const Elf64_Sym *symbols = table_of(file, DT_SYMTAB);
    const uint16_t *versions = table_of(file, DT_VERSYM);
    const char *names = table_of(file, DT_STRTAB);
    if (!table || !table[0] || !symbols || !names)
        return 0;
    const uint32_t *buckets = table + 4 + 2 * (size_t)table[2], *chain = buckets + table[0];
    for (uint32_t i = buckets[hash % table[0]]; i; i = chain[i - table[1]] & 1 ? 0 : i + 1) {
        const char *rest = text_after(names + symbols[i].st_name, name);
        if (rest && !*rest && symbols[i].st_shndx != SHN_UNDEF &&
            ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC &&
            !(versions && versions[i] & HIDDEN_VERSION))
            return file->l_addr + symbols[i].st_value;
    }
    return 0;
}

uintptr_t foldt_next_symbol(const char *name, bool is_last)
{
    uint32_t hash = 5381;
    for (const char *at = name; *at; at++)
        hash = hash * 33 + (unsigned char)*at;
    const struct link_map *file = _r_debug.r_map;
    while (file && file->l_ld != _DYNAMIC)
        file = file->l_next;
    uintptr_t found = 0;
    while (file && (file = file->l_next) && (is_last || !found))
        found = find_in(file, name, hash) ?: found;
    return found;
}

void foldt_look_up_next(const struct registers *saved)
{
    uintptr_t *word = (uintptr_t *)saved->r11;
    *word = foldt_next_symbol((const char *)(word + 1), false);
}
