/* Finds, by their relocations, the modules whose calls of an allocator bypass the wrappers. */
#include <link.h>

#include "heap.h"

static bool is_among(const char *name, const char *const *names)
{
    for (; names && *names; names++) {
        const char *rest = text_after(name, *names);
        if (rest && !*rest)
            return true;
    }
    return false;
}

struct search {
    bool new_is_unseen;
    /* The module that is being searched. */
    uintptr_t base;
    const ElfW(Dyn) * entries;
    bool is_executable;
};

/* --wrap serves the executable alone. */
static bool bypasses_wrappers(const struct search *search, const char *name)
{
    static const char *const known[] = {"mallocx",   "rallocx",   "dallocx", "sdallocx",
                                        "tc_malloc", "tc_calloc", "tc_free", "tc_new",
                                        "mi_malloc", "mi_free",   NULL};
    static const char *const operators[] = {"_Znwm", "_Znam", NULL};
    if (is_among(name, operators))
        return search->new_is_unseen;
    return is_among(name, foldt_allocator_functions_) ? !search->is_executable
                                                      : is_among(name, known);
}

/* The value of a dynamic entry, or zero. */
static uintptr_t entry_of(const ElfW(Dyn) * entries, int tag)
{
    while (entries->d_tag != DT_NULL && entries->d_tag != tag)
        entries++;
    return entries->d_tag == tag ? entries->d_un.d_val : 0;
}

/* Some dynamic linkers add the module's address to its entries, and some do not. */
static const void *table_of(const struct search *search, int tag)
{
    uintptr_t address = entry_of(search->entries, tag);
    return (const void *)(address < search->base ? address + search->base : address);
}

/* A weak import that has found nothing leaves a zero. */
static const char *find_import(const struct search *search, int table, int bytes)
{
    const ElfW(Sym) *symbols = table_of(search, DT_SYMTAB);
    const char *names = table_of(search, DT_STRTAB);
    const ElfW(Rela) *relocations = table_of(search, table);
    for (size_t i = 0; i < entry_of(search->entries, bytes) / sizeof *relocations; i++) {
        const ElfW(Sym) *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        bool is_weak = ELF64_ST_BIND(symbol->st_info) == STB_WEAK;
        if (symbol != symbols && symbol->st_shndx == SHN_UNDEF &&
            !(is_weak && table == DT_JMPREL) &&
            bypasses_wrappers(search, names + symbol->st_name) &&
            *(const uintptr_t *)(search->base + relocations[i].r_offset))
            return names + symbol->st_name;
    }
    return NULL;
}

static int search_module(struct dl_phdr_info *object, size_t size __attribute__((unused)),
                         void *data)
{
    struct search *search = data;
    *search = (struct search){search->new_is_unseen, object->dlpi_addr, NULL, !*object->dlpi_name};
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        if (object->dlpi_phdr[i].p_type == PT_DYNAMIC)
            search->entries = (const void *)(object->dlpi_addr + object->dlpi_phdr[i].p_vaddr);
    }
    if (!search->entries)
        return 0;
    const char *name = find_import(search, DT_JMPREL, DT_PLTRELSZ);
    name = name ? name : find_import(search, DT_RELA, DT_RELASZ);
    if (name && text_after(name, "_Zn"))
        foldt_heap_unseen(object->dlpi_name,
                          "calls the allocator's operator new, which was not seen; link the "
                          "executable with \"foldt c++\" and the shared C++ library",
                          true);
    else if (name)
        foldt_heap_unseen(name,
                          search->is_executable ? "was not seen; name it with --allocator"
                                                : "is called by a shared library, unseen",
                          true);
    return 0;
}

static void search_modules(void)
{
    bool new_is_unseen =
        !foldt_cxx_operators && foldt_heap_is_allocators(dlsym(RTLD_DEFAULT, "_Znwm"));
    dl_iterate_phdr(search_module, &(struct search){.new_is_unseen = new_is_unseen});
}

/* Runs again at the end, for the libraries that were loaded meanwhile. */
static void check_imports(void)
{
    if (foldt_heap_is_watched() && !foldt_heap_is_sanitized)
        foldt_heap_run_unreported(search_modules);
}
AT_START(check_imports);
AT_END(check_imports);
