/* An ELF file, opened through libdw with its separate debug file if it has one. Addresses are those
 * of the file's own program headers. */
#pragma once

#include <elfutils/libdwfl.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/view.h"

typedef struct binary {
    Dwfl *dwfl;
    Dwfl_Module *module;
    Elf *elf;
    unsigned machine;
    GArray *segments;                    /* of GElf_Phdr: the loaded ones */
    GHashTable *jump_slots, *data_slots; /* made when first needed */

    /* For finding its debug files. */
    struct view *view;
    struct stat identity;
    char *real_path;
    GPtrArray *directories;
} binary;

/* For a file of our own, such as a monitor. */
binary *binary_open(const char *path, foldt_error **error);

/* For a file that a program knows as `path`. `fd` is borrowed, or is a negated errno. */
binary *binary_open_in(struct view *view, const char *path, int fd, foldt_error **error);
void binary_close(binary *file);

/* The file's bytes at that address, or NULL if not all of them are there. */
const unsigned char *binary_bytes(const binary *file, uint64_t address, uint64_t count);

struct call {
    uint64_t start, end, target;
};

/* Finds the next direct call, from call->end up to `limit`. It does not decode other instructions,
 * so the target must be checked. */
bool binary_next_call(const binary *file, uint64_t limit, struct call *call);

/* Resolves a PLT stub to the file's own function. Any other address is returned as is. */
uint64_t binary_through_plt(binary *file, uint64_t address);

/* Where the dynamic linker puts the address of that variable, or zero. */
uint64_t binary_data_slot(binary *file, const char *symbol);

/* The address of a function in the dynamic symbol table, or zero. */
uint64_t binary_export(const binary *file, const char *symbol);

/* The address of a variable that the file defines, or zero. */
uint64_t binary_data_address(const binary *file, const char *symbol);

/* NULL if there is no such section, or if it is compressed. */
Elf_Data *binary_section(Elf *elf, const char *name);

/* A section of the file or of its debug file, which may be compressed; NULL if there is none. */
Elf_Data *binary_debug_section(const binary *file, const char *name);

/* Makes source file names quick to read, but loses the line numbers of addresses. */
void binary_forgo_lines(binary *file);

/* A source file's name as an absolute path, if the compilation unit says where it was compiled. */
char *binary_source_path(Dwarf_Die *unit, const char *name);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(binary, binary_close)
