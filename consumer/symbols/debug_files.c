/* Finds the files that hold a binary's debug information. The binary names them, so libdw is not
 * left to open them: it would do so with our rights, in our root, and would wait on a FIFO. */
#include "symbols/debug_files.h"

#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <errno.h>
#include <unistd.h>
#include <zlib.h>

#define SYSTEM_DIRECTORY "/usr/lib/debug"

struct search {
    binary *file;
    const void *build_id;
    ssize_t build_id_bytes;
    GElf_Word checksum; /* serves if there is no build id, unless it is zero */
    int fd;
};

static bool fits(const struct search *search, int fd)
{
    struct stat candidate;
    if (fstat(fd, &candidate) != 0 || is_same_inode(&candidate, &search->file->identity))
        return false;
    Elf *elf = dwelf_elf_begin(fd);
    const void *id = NULL;
    bool is_fit = elf_kind(elf) == ELF_K_ELF;
    if (is_fit && search->build_id_bytes > 0) {
        is_fit = dwelf_elf_gnu_build_id(elf, &id) == search->build_id_bytes &&
                 memcmp(id, search->build_id, (size_t)search->build_id_bytes) == 0;
    } else if (is_fit && search->checksum) {
        size_t count = 0;
        const char *bytes = elf_rawfile(elf, &count);
        is_fit = bytes && crc32_z(0, (const Bytef *)bytes, count) == search->checksum;
    }
    elf_end(elf);
    return is_fit;
}

static void add_directory(binary *file, const char *path)
{
    if (path)
        g_ptr_array_add(file->directories, g_path_get_dirname(path));
}

/* Takes the path over. Our system's debug files serve for a container's programs too. */
static void try_path(struct search *search, char *given)
{
    g_autofree char *path = given, *plain = g_canonicalize_filename(path, NULL);
    int tries = g_str_has_prefix(plain, SYSTEM_DIRECTORY "/") ? 2 : 1;
    for (int i = 0; i < tries && search->fd < 0; i++) {
        int fd =
            i ? view_open_here(search->file->view, plain) : view_open(search->file->view, path);
        if (fd >= 0 && fits(search, fd)) {
            g_autofree char *real = path_of_descriptor(search->fd = fd);
            add_directory(search->file, path);
            add_directory(search->file, real);
        } else if (fd >= 0) {
            close(fd);
        }
    }
}

static void try_build_id(struct search *search)
{
    if (search->build_id_bytes < 2)
        return;
    GString *path = g_string_new(SYSTEM_DIRECTORY "/.build-id/");
    for (ssize_t i = 0; i < MIN(search->build_id_bytes, 64); i++)
        g_string_append_printf(path, "%s%02x", i == 1 ? "/" : "",
                               ((const unsigned char *)search->build_id)[i]);
    try_path(search, g_string_free(g_string_append(path, ".debug"), false));
}

/* The places where gdb and libdw look. */
static void try_name(struct search *search, const char *name)
{
    if (g_path_is_absolute(name))
        try_path(search, g_strdup(name));
    for (unsigned i = 0; i < search->file->directories->len && search->fd < 0; i++) {
        const char *directory = search->file->directories->pdata[i];
        try_path(search, g_build_filename(directory, name, NULL));
        try_path(search, g_build_filename(directory, ".debug", name, NULL));
        for (const char *rest = directory; rest; rest = *rest ? strchr(rest + 1, '/') : NULL)
            try_path(search, g_build_filename(SYSTEM_DIRECTORY, rest, name, NULL));
    }
    try_path(search, g_build_filename(SYSTEM_DIRECTORY, name, NULL));
}

int binary_find_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum, char **found)
{
    struct search search = {.file = *data, .checksum = checksum, .fd = -1};
    if (search.file->directories->len == 0) {
        add_directory(search.file, name);
        add_directory(search.file, search.file->real_path);
    }
    /* Once it has the debug information, libdw asks for the part that dwz has moved out. */
    Dwarf_Addr load_offset = 0, address = 0;
    dwfl_module_info(module, NULL, NULL, NULL, &load_offset, NULL, NULL, NULL);
    bool is_shared_part = load_offset != (Dwarf_Addr)-1;
    search.build_id_bytes =
        is_shared_part
            ? dwelf_dwarf_gnu_debugaltlink(dwfl_module_getdwarf(module, &load_offset), &link,
                                           &search.build_id)
            : dwfl_module_build_id(module, (const unsigned char **)&search.build_id, &address);
    g_autofree char *own = g_path_get_basename(path ? path : name);
    g_autofree char *usual = g_strconcat(own, ".debug", NULL);
    try_build_id(&search);
    try_name(&search, link ? link : usual);
    if (!link)
        try_name(&search, own);
    /* Without a name, libdw goes by the build id alone, and may ask debuginfod. */
    if (search.fd < 0 && view_is_of_our_user(search.file->view))
        search.fd = dwfl_standard_find_debuginfo(module, data, name, base, NULL, NULL, 0, found);
    /* Blank the name, or libdw would open it itself. The mapping is private and writable. */
    if (is_shared_part && link)
        memset((char *)link, '/', strlen(link));
    errno = 0;
    return search.fd;
}

/* Whether the path is absent for us, or is the same file that the view can read. */
static bool is_safe_to_open(const binary *file, const char *path)
{
    struct stat ours, theirs;
    if (stat(path, &ours) != 0)
        return true;
    int fd = view_open(file->view, path);
    bool is_same = fd >= 0 && fstat(fd, &theirs) == 0 && is_same_inode(&ours, &theirs);
    if (fd >= 0)
        close(fd);
    return is_same;
}

static bool is_safe_from(const binary *file, const char *start, const char *directory,
                         const char *name)
{
    g_autofree char *beside = g_build_filename(*name == '/' ? "" : start, name, NULL);
    g_autofree char *compiled =
        g_build_filename(*directory == '/' ? "" : start, directory, name, NULL);
    return is_safe_to_open(file, beside) && (*name == '/' || is_safe_to_open(file, compiled));
}

static void read_split_unit(void *unit)
{
    dwarf_cu_info(((Dwarf_Die *)unit)->cu, NULL, NULL, NULL, unit, NULL, NULL, NULL);
}

/* libdw cannot be handed a .dwo file. So the places where it will look are checked first, and it
 * looks with the program's rights, should they change meanwhile. */
bool binary_split_unit(const binary *file, Dwarf_Die *skeleton, Dwarf_Die *unit)
{
    Dwarf_Attribute attribute;
    const char *name = dwarf_formstring(dwarf_attr(skeleton, DW_AT_dwo_name, &attribute));
    name = name ? name : dwarf_formstring(dwarf_attr(skeleton, DW_AT_GNU_dwo_name, &attribute));
    const char *directory = dwarf_formstring(dwarf_attr(skeleton, DW_AT_comp_dir, &attribute));
    directory = directory ? directory : "";
    if (!name || !file->real_path)
        return false;
    g_autofree char *package = g_strconcat(file->real_path, ".dwp", NULL);
    g_autofree char *start = g_path_get_dirname(file->real_path);
    bool may_look = is_safe_to_open(file, package) && is_safe_from(file, start, directory, name);
    for (unsigned i = 0; i < file->directories->len && may_look; i++)
        may_look = is_safe_from(file, file->directories->pdata[i], directory, name);
    *unit = *skeleton;
    return may_look && view_call(file->view, read_split_unit, unit) && unit->addr &&
           unit->addr != skeleton->addr;
}
