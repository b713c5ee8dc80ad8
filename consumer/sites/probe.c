/* The sites of <foldt/probe.h>. */
#include "sites/probe.h"

#include <foldt/facts.h>
#include <string.h>

struct reading {
    struct sites *sites;
    const binary *file;
    GHashTable *relocations; /* pointer by address; made when first needed */
};

/* A position-independent file may hold a pointer only as the addend of a relocation. */
static void read_relocations(struct reading *reading)
{
    reading->relocations = g_hash_table_new(NULL, NULL);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(reading->file->elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_RELA ||
            !(header.sh_flags & SHF_ALLOC))
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        GElf_Rela entry;
        for (int i = 0; data && gelf_getrela(data, i, &entry); i++) {
            if (GELF_R_SYM(entry.r_info) == 0)
                g_hash_table_insert(reading->relocations, (void *)entry.r_offset,
                                    (void *)entry.r_addend);
        }
    }
}

/* Copies an entry from the file, and relocates its pointer fields, `first` to `last`. */
static bool fetch(struct reading *reading, uint64_t address, void *entry, size_t size,
                  const void *first, const void *last)
{
    const unsigned char *bytes = binary_bytes(reading->file, address, size);
    if (!bytes)
        return false;
    memcpy(entry, bytes, size);
    if (!reading->relocations)
        read_relocations(reading);
    for (size_t at = (size_t)((const char *)first - (char *)entry);
         (char *)entry + at <= (const char *)last; at += sizeof(void *)) {
        void *target = g_hash_table_lookup(reading->relocations, (void *)(address + at));
        if (target)
            memcpy((char *)entry + at, &target, sizeof target);
    }
    return true;
}

static const char *text_at(const struct reading *reading, const char *address)
{
    const char *text = (const char *)binary_bytes(reading->file, (uintptr_t)address, 1);
    for (uint64_t length = 1; address && binary_bytes(reading->file, (uintptr_t)address, length);
         length++) {
        if (!text[length - 1])
            return procedures_keep(reading->sites->procedures, text);
    }
    return "";
}

static const foldt_procedure *read_procedure(struct reading *reading, uint64_t address)
{
    struct foldt_procedure_facts_ facts;
    if (!fetch(reading, address, &facts, sizeof facts, &facts.name, &facts.file) ||
        facts.magic != FOLDT_PROCEDURE_MAGIC_ || facts.det > FOLDT_ERRONEOUS ||
        facts.type > FOLDT_PREDICATE || facts.arity < 0)
        return NULL;
    const char *file = text_at(reading, facts.file), *name = text_at(reading, facts.name);
    g_autofree char *stem = g_path_get_basename(file);
    stem[strcspn(stem, ".")] = '\0';
    const char *declared = text_at(reading, facts.decl_module),
               *defined = text_at(reading, facts.def_module);
    foldt_procedure model = {.det = facts.det,
                             .type = facts.type,
                             .arity = facts.arity,
                             .mode_number = facts.mode_number,
                             .line = facts.line,
                             .file = file,
                             .name = name,
                             .decl_module = *declared ? declared : stem,
                             .def_module = *defined ? defined : stem};
    return procedures_declare(reading->sites->procedures, model);
}

static GArray *read_slots(struct reading *reading, uint64_t address, size_t count)
{
    GArray *slots = g_array_new(false, false, sizeof(struct slot_info));
    struct foldt_slot_facts_ facts;
    for (; slots->len < count &&
           fetch(reading, address, &facts, sizeof facts, &facts.name, &facts.type);
         address += sizeof facts) {
        struct slot_info slot = {text_at(reading, facts.name), text_at(reading, facts.type),
                                 (unsigned)facts.want};
        g_array_append_val(slots, slot);
    }
    return slots;
}

static struct site *read_site(struct reading *reading, uint64_t base, uint64_t address)
{
    struct foldt_site_facts_ facts;
    if (!fetch(reading, address, &facts, sizeof facts, &facts.proc, &facts.text) ||
        facts.port > FOLDT_USER)
        return NULL;
    const foldt_procedure *proc =
        facts.port == FOLDT_USER ? foldt_root() : read_procedure(reading, (uintptr_t)facts.proc);
    if (!proc)
        return NULL;
    struct site model = {
        .kind = &probe_kind,
        .proc = proc,
        .role = probe_role(facts.port, facts.flavour),
        .address = (uint32_t)(base + address),
        .port = facts.port,
        .file = text_at(reading, facts.file),
        .line = facts.line,
        .text = text_at(reading, facts.text),
        .slots = facts.slot_count ? read_slots(reading, address + sizeof facts, facts.slot_count)
                                  : NULL};
    return sites_add(reading->sites, &model);
}

static int by_position(const void *left, const void *right)
{
    const struct site *a = *(struct site *const *)left, *b = *(struct site *const *)right;
    int order = strcmp(a->file, b->file);
    return order ? order : a->line - b->line;
}

/* The call probe itself stands for the call sites of a procedure that has none marked. */
static void list_call_sites(struct sites *sites, GPtrArray *probes)
{
    g_autoptr(GHashTable) marked = g_hash_table_new(NULL, NULL);
    g_ptr_array_sort(probes, by_position);
    for (unsigned i = 0; i < probes->len; i++) {
        struct site *site = probes->pdata[i];
        if (site->role == SITE_MARK)
            g_hash_table_add(marked, (void *)site->proc);
    }
    for (unsigned i = 0; i < probes->len; i++) {
        struct site *site = probes->pdata[i];
        if (site->role == SITE_MARK ||
            (site->role == SITE_CALL && !g_hash_table_contains(marked, site->proc)))
            sites_list_call(sites, site, foldt_root());
    }
}

void probes_list(struct sites *sites, const struct module *module)
{
    const binary *file = module->file;
    struct reading reading = {sites, file, NULL};
    g_autoptr(GPtrArray) probes = g_ptr_array_new();
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_PROGBITS ||
            (header.sh_flags & (SHF_ALLOC | SHF_EXECINSTR)) != SHF_ALLOC)
            continue;
        const unsigned char *bytes = binary_bytes(file, header.sh_addr, header.sh_size);
        for (uint64_t at = -header.sh_addr % 8;
             bytes && at + 8 <= header.sh_size && header.sh_addr + at < module->span; at += 8) {
            uint64_t word = 0;
            memcpy(&word, bytes + at, sizeof word);
            struct site *site = word == FOLDT_SITE_MAGIC_
                                    ? read_site(&reading, module->base, header.sh_addr + at)
                                    : NULL;
            if (site)
                g_ptr_array_add(probes, site);
            else if (word == FOLDT_PROCEDURE_MAGIC_)
                read_procedure(&reading, header.sh_addr + at);
        }
    }
    list_call_sites(sites, probes);
    g_clear_pointer(&reading.relocations, g_hash_table_unref);
}
