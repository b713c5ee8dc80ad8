/* An ELF file, opened through libdw. */
#include "symbols/binary.h"

#include <dwarf.h>
#include <elfutils/version.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "symbols/debug_files.h"

static const Dwfl_Callbacks callbacks = {
    .find_elf = dwfl_build_id_find_elf,
    .find_debuginfo = binary_find_debug_file,
    .section_address = dwfl_offline_section_address,
};

static void list_segments(binary *file)
{
    size_t count = 0, file_bytes = 0;
    elf_getphdrnum(file->elf, &count);
    elf_rawfile(file->elf, &file_bytes);
    for (size_t i = 0; i < count; i++) {
        GElf_Phdr segment;
        if (gelf_getphdr(file->elf, (int)i, &segment) && segment.p_type == PT_LOAD &&
            segment.p_offset <= file_bytes && segment.p_filesz <= file_bytes - segment.p_offset)
            g_array_append_val(file->segments, segment);
    }
}

binary *binary_open(const char *path, foldt_error **error)
{
    int fd = reopen_regular(open(path, O_PATH | O_CLOEXEC));
    binary *file = binary_open_in(NULL, path, fd >= 0 ? fd : -errno, error);
    if (fd >= 0)
        close(fd);
    return file;
}

binary *binary_open_in(struct view *view, const char *path, int fd, foldt_error **error)
{
    if (fd >= 0 && (fd = fcntl(fd, F_DUPFD_CLOEXEC, 3)) < 0)
        fd = -errno;
    if (fd < 0) {
        fail(error, "cannot read %s: %s", path,
             fd == -ESTALE   ? "it is not the file that the program has loaded"
             : fd == -EINVAL ? "it is not a regular file"
                             : g_strerror(-fd));
        return NULL;
    }
    g_autoptr(binary) file = g_new0(binary, 1);
    fstat(fd, &file->identity);
    file->view = view_ref(view);
    file->real_path = path_of_descriptor(fd);
    file->directories = g_ptr_array_new_with_free_func(g_free);
    file->segments = g_array_new(false, false, sizeof(GElf_Phdr));
    file->dwfl = dwfl_begin(&callbacks);
    file->module = dwfl_report_elf(file->dwfl, path, path, fd, 0, true);
    void **data = NULL;
    if (dwfl_module_info(file->module, &data, NULL, NULL, NULL, NULL, NULL, NULL))
        *data = file;
    else
        close(fd);
    dwfl_report_end(file->dwfl, NULL, NULL);

    GElf_Addr load_offset = 0;
    GElf_Ehdr header;
    file->elf = file->module ? dwfl_module_getelf(file->module, &load_offset) : NULL;
    if (!file->elf || !gelf_getehdr(file->elf, &header)) {
        fail(error, "cannot read %s: %s", path, dwfl_errmsg(-1));
        return NULL;
    }
    file->machine = header.e_machine;
    list_segments(file);
    return g_steal_pointer(&file);
}

void binary_close(binary *file)
{
    if (!file)
        return;
    dwfl_end(file->dwfl);
    view_unref(file->view);
    g_free(file->real_path);
    g_ptr_array_unref(file->directories);
    g_array_unref(file->segments);
    g_clear_pointer(&file->jump_slots, g_hash_table_unref);
    g_clear_pointer(&file->data_slots, g_hash_table_unref);
    g_free(file);
}

const unsigned char *binary_bytes(const binary *file, uint64_t address, uint64_t count)
{
    for (unsigned i = 0; i < file->segments->len; i++) {
        const GElf_Phdr *segment = &g_array_index(file->segments, GElf_Phdr, i);
        uint64_t offset = address - segment->p_vaddr;
        if (offset < segment->p_filesz && count <= segment->p_filesz - offset)
            return (const unsigned char *)elf_rawfile(file->elf, NULL) + segment->p_offset + offset;
    }
    return NULL;
}

bool binary_next_call(const binary *file, uint64_t limit, struct call *call)
{
    /* The last match may not have been a call, and may overlap a real one. */
    uint64_t from = call->start ? call->start + 1 : call->end;
    const unsigned char *code = from < limit ? binary_bytes(file, from, limit - from) : NULL;
    for (uint64_t at = from; code && at + 4 <= limit; at++, code++) {
        int32_t word = 0;
        if (file->machine == EM_X86_64 && code[0] == 0xe8 && at + 5 <= limit) {
            memcpy(&word, code + 1, sizeof word);
            *call = (struct call){at, at + 5, at + 5 + (uint64_t)word};
            return true;
        }
        if (file->machine == EM_AARCH64 && at % 4 == 0 && code[3] >> 2 == 0x25) {
            memcpy(&word, code, sizeof word);
            *call = (struct call){at, at + 4, at + (uint64_t)((int32_t)((uint32_t)word << 6) >> 4)};
            return true;
        }
    }
    return false;
}

static void read_slots(binary *file)
{
    file->data_slots = g_hash_table_new(g_str_hash, g_str_equal);
    file->jump_slots = g_hash_table_new(NULL, NULL);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_RELA)
            continue;
        Elf_Data *entries = elf_getdata(section, NULL),
                 *symbols = elf_getdata(elf_getscn(file->elf, header.sh_link), NULL);
        GElf_Shdr table = {0};
        gelf_getshdr(elf_getscn(file->elf, header.sh_link), &table);
        GElf_Rela entry;
        GElf_Sym symbol;
        for (int i = 0; entries && gelf_getrela(entries, i, &entry); i++) {
            if (!gelf_getsym(symbols, (int)GELF_R_SYM(entry.r_info), &symbol))
                continue;
            char *name = GELF_R_TYPE(entry.r_info) == R_X86_64_GLOB_DAT
                             ? elf_strptr(file->elf, table.sh_link, symbol.st_name)
                             : NULL;
            if (name)
                g_hash_table_insert(file->data_slots, name, (void *)entry.r_offset);
            if (symbol.st_shndx != SHN_UNDEF)
                g_hash_table_insert(file->jump_slots, (void *)entry.r_offset,
                                    (void *)symbol.st_value);
        }
    }
}

uint64_t binary_through_plt(binary *file, uint64_t address)
{
    const unsigned char *stub = file->machine == EM_X86_64 ? binary_bytes(file, address, 11) : NULL;
    size_t at = stub && memcmp(stub, "\xf3\x0f\x1e\xfa", 4) == 0 ? 4 + (stub[4] == 0xf2)
                                                                 : 0; /* endbr64, bnd */
    if (!stub || stub[at] != 0xff || stub[at + 1] != 0x25)
        return address;
    int32_t distance = 0;
    memcpy(&distance, stub + at + 2, sizeof distance);
    if (!file->jump_slots)
        read_slots(file);
    return (uintptr_t)g_hash_table_lookup(file->jump_slots,
                                          (void *)(address + at + 6 + (uint64_t)distance));
}

uint64_t binary_data_slot(binary *file, const char *symbol)
{
    if (!file->data_slots)
        read_slots(file);
    return (uintptr_t)g_hash_table_lookup(file->data_slots, symbol);
}

uint64_t binary_export(const binary *file, const char *symbol)
{
    GElf_Shdr header;
    GElf_Sym entry;
    for (Elf_Scn *section = NULL;
         gelf_getshdr(section = elf_nextscn(file->elf, section), &header);) {
        Elf_Data *entries = header.sh_type == SHT_DYNSYM ? elf_getdata(section, NULL) : NULL;
        for (int i = 0; entries && gelf_getsym(entries, i, &entry); i++) {
            if (entry.st_shndx != SHN_UNDEF && GELF_ST_TYPE(entry.st_info) == STT_FUNC &&
                g_strcmp0(elf_strptr(file->elf, header.sh_link, entry.st_name), symbol) == 0)
                return entry.st_value;
        }
    }
    return 0;
}

/* A variable that is copied from a library has that library's version after its name. */
uint64_t binary_data_address(const binary *file, const char *symbol)
{
    for (int i = dwfl_module_getsymtab(file->module) - 1; i > 0; i--) {
        GElf_Sym entry;
        GElf_Addr address = 0;
        const char *name =
            dwfl_module_getsym_info(file->module, i, &entry, &address, NULL, NULL, NULL);
        if (name && GELF_ST_TYPE(entry.st_info) == STT_OBJECT && entry.st_shndx != SHN_UNDEF &&
            GELF_ST_BIND(entry.st_info) != STB_LOCAL && g_str_has_prefix(name, symbol) &&
            strcspn(name, "@") == strlen(symbol))
            return address;
    }
    return 0;
}

static Elf_Scn *find_section(Elf *elf, const char *name, bool *is_compressed)
{
    size_t names = 0;
    elf_getshdrstrndx(elf, &names);
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; gelf_getshdr(section = elf_nextscn(elf, section), &header);) {
        *is_compressed = header.sh_flags & SHF_COMPRESSED;
        if (g_strcmp0(elf_strptr(elf, names, header.sh_name), name) == 0)
            return section;
    }
    return NULL;
}

Elf_Data *binary_section(Elf *elf, const char *name)
{
    bool is_compressed = false;
    Elf_Scn *section = find_section(elf, name, &is_compressed);
    return section && !is_compressed ? elf_getdata(section, NULL) : NULL;
}

Elf_Data *binary_debug_section(const binary *file, const char *name)
{
    Dwarf *dwarf = dwfl_module_getdwarf(file->module, &(Dwarf_Addr){0});
    bool is_compressed = false;
    Elf_Scn *section = find_section(dwarf ? dwarf_getelf(dwarf) : file->elf, name, &is_compressed);
    return section && (!is_compressed || elf_compress(section, 0, 0) >= 0)
               ? elf_getdata(section, NULL)
               : NULL;
}

/* Older libdw runs and sorts a unit's whole line program to name one file, which is most of foldt's
 * start-up time. The names are in the program's header, and libdwfl maps files privately and
 * writably, so each program is cut short after its header. */
void binary_forgo_lines(binary *file)
{
    Dwarf_Addr load_offset = 0;
    Dwarf *dwarf =
        _ELFUTILS_PREREQ(0, 192) ? NULL : dwfl_module_getdwarf(file->module, &load_offset);
    Elf_Data *lines = dwarf ? binary_section(dwarf_getelf(dwarf), ".debug_line") : NULL;
    for (size_t at = 0; lines && lines->d_buf && at + 12 <= lines->d_size;) {
        char *unit = (char *)lines->d_buf + at;
        uint32_t length = 0, header_length = 0;
        uint16_t version = 0;
        memcpy(&length, unit, sizeof length);
        memcpy(&version, unit + 4, sizeof version);
        size_t field = version >= 5 ? 8 : 6;
        memcpy(&header_length, unit + field, sizeof header_length);
        if (length > lines->d_size - at - 4 || version > 5 || field + header_length > length)
            return;
        at += 4 + (size_t)length;
        length = (uint32_t)field + header_length;
        memcpy(unit, &length, sizeof length);
    }
}

char *binary_source_path(Dwarf_Die *unit, const char *name)
{
    Dwarf_Attribute attribute;
    const char *directory =
        dwarf_formstring(dwarf_attr_integrate(unit, DW_AT_comp_dir, &attribute));
    if (g_path_is_absolute(name))
        return g_canonicalize_filename(name, "/");
    return directory && g_path_is_absolute(directory) ? g_canonicalize_filename(name, directory)
                                                      : g_strdup(name);
}
