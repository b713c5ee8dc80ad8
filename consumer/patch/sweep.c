/* One pass over all the code of a file. A mark too many only keeps a function from being patched.
 */
#include "patch/sweep.h"

#include <string.h>

#include "patch/instruction.h"

#define SECTION_RELR 19
#define TABLE_LIMIT 65536 /* entries */

struct pass {
    struct sweep *sweep;
    const binary *file;
    struct functions *functions;
    bool is_fixed; /* the file is loaded at its own addresses */
};

static void mark(struct sweep *sweep, uint64_t address, enum mark mark)
{
    if (address - sweep->start < sweep->bytes)
        sweep->marks[address - sweep->start] |= mark;
}

/* Whether the addresses are in one function, its cold part included. */
static bool is_same_function(const struct pass *pass, uint64_t from, uint64_t to)
{
    const struct function *source = functions_around(pass->functions, from),
                          *target = functions_around(pass->functions, to);
    return source && target && (source == target || is_cold_part(source, target));
}

static void mark_jump(const struct pass *pass, uint64_t from, uint64_t to)
{
    mark(pass->sweep, to, MARK_TARGET);
    bool is_entry = (sweep_marks(pass->sweep, to) | sweep_marks(pass->sweep, to - 4)) & MARK_START;
    if (is_entry && is_same_function(pass, from, to))
        mark(pass->sweep, to, MARK_LOOP);
}

/* A switch's table has distances from itself. Nothing says where it ends. */
static void mark_table(const struct pass *pass, uint64_t from, uint64_t table)
{
    const unsigned char *entry = NULL;
    for (uint64_t i = 0; i < TABLE_LIMIT && (entry = binary_bytes(pass->file, table + 4 * i, 4));
         i++) {
        int32_t distance = 0;
        memcpy(&distance, entry, sizeof distance);
        uint64_t to = table + (uint64_t)distance;
        if (to - pass->sweep->start >= pass->sweep->bytes)
            break;
        if (is_same_function(pass, from, to))
            mark_jump(pass, from, to);
    }
}

static void note(const struct pass *pass, const struct instruction *read, bool is_in_plt)
{
    uint64_t target = instruction_target(read), reference = instruction_reference(read);
    bool is_call = instruction_is(read, ZYDIS_MNEMONIC_CALL);
    if (target && is_call) {
        mark(pass->sweep, target, MARK_TARGET);
    } else if (target) {
        mark_jump(pass, read->address, target);
    } else if (reference && instruction_is(read, ZYDIS_MNEMONIC_LEA)) {
        mark(pass->sweep, reference, MARK_TARGET);
        mark_table(pass, read->address, reference);
    } else if ((is_call || instruction_is(read, ZYDIS_MNEMONIC_JMP)) &&
               g_hash_table_contains(pass->sweep->imports, (void *)reference)) {
        struct slot_use use = {read->address, reference, read->decoded.length, is_call, is_in_plt};
        g_array_append_val(pass->sweep->uses, use);
    } else if (pass->is_fixed && instruction_is(read, ZYDIS_MNEMONIC_MOV)) {
        mark(pass->sweep, read->decoded.raw.imm[0].value.u, MARK_TARGET);
    }
}

/* `held` has the import whose address each register seems to hold, if any. */
static void follow_registers(struct sweep *sweep, const struct instruction *read, char *held[16])
{
    const ZydisDecodedInstruction *decoded = &read->decoded;
    if (sweep_marks(sweep, read->address) & MARK_START)
        memset(held, 0, 16 * sizeof *held);
    if (decoded->opcode_map != ZYDIS_OPCODE_MAP_DEFAULT)
        return;
    unsigned first = decoded->raw.modrm.reg | decoded->raw.rex.R << 3,
             second = decoded->raw.modrm.rm | decoded->raw.rex.B << 3;
    bool is_call = instruction_is(read, ZYDIS_MNEMONIC_CALL),
         is_direct = decoded->raw.modrm.mod == 3;
    if (decoded->opcode == 0x8b || decoded->opcode == 0x8d)
        held[first] = g_hash_table_lookup(sweep->imports, (void *)instruction_reference(read));
    else if (decoded->opcode == 0x89 && is_direct)
        held[second] = held[first];
    else if ((is_call || instruction_is(read, ZYDIS_MNEMONIC_JMP)) && is_direct && held[second] &&
             !g_ptr_array_find(sweep->hoisted, held[second], NULL))
        g_ptr_array_add(sweep->hoisted, held[second]);
    if (is_call)
        held[0] = NULL;
}

/* Data among the code may put the decoder out of step, so it starts afresh at each symbol. */
static void sweep_code(const struct pass *pass, uint64_t start, uint64_t end, bool is_plt)
{
    char *held[16] = {0};
    for (uint64_t at = start, next = 0; at < end; at = next) {
        struct instruction read;
        bool is_valid = instruction_read(pass->file, at, end, &read);
        for (next = at + 1; is_valid && next < read.end; next++) {
            if (sweep_marks(pass->sweep, next) & MARK_START)
                break;
        }
        if (is_valid && next == read.end) {
            note(pass, &read, is_plt);
            follow_registers(pass->sweep, &read, held);
        }
    }
}

static void read_relocations(const struct pass *pass, Elf_Scn *section, const GElf_Shdr *header)
{
    Elf *elf = pass->file->elf;
    GElf_Shdr table = {0};
    gelf_getshdr(elf_getscn(elf, header->sh_link), &table);
    Elf_Data *entries = elf_getdata(section, NULL),
             *symbols = elf_getdata(elf_getscn(elf, header->sh_link), NULL);
    GElf_Rela entry;
    GElf_Sym symbol;
    for (int i = 0; entries && gelf_getrela(entries, i, &entry); i++) {
        uint64_t type = GELF_R_TYPE(entry.r_info);
        if (type == R_X86_64_RELATIVE)
            mark(pass->sweep, (uint64_t)entry.r_addend, MARK_TARGET);
        char *name = (type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT) &&
                             gelf_getsym(symbols, (int)GELF_R_SYM(entry.r_info), &symbol) &&
                             symbol.st_shndx == SHN_UNDEF
                         ? elf_strptr(elf, table.sh_link, symbol.st_name)
                         : NULL;
        if (name && entry.r_offset)
            g_hash_table_insert(pass->sweep->imports, (void *)entry.r_offset, name);
    }
}

/* For pointers that no relocation spells out. */
static void mark_words(const struct pass *pass, unsigned required_flags)
{
    for (unsigned i = 0; i < pass->file->segments->len; i++) {
        const GElf_Phdr *segment = &g_array_index(pass->file->segments, GElf_Phdr, i);
        const unsigned char *bytes = binary_bytes(pass->file, segment->p_vaddr, segment->p_filesz);
        for (uint64_t at = -segment->p_vaddr % 8, word = 0;
             bytes && (segment->p_flags & required_flags) && at + 8 <= segment->p_filesz; at += 8) {
            memcpy(&word, bytes + at, sizeof word);
            mark(pass->sweep, word, MARK_TARGET);
        }
    }
}

static void sweep_sections(const struct pass *pass)
{
    Elf *elf = pass->file->elf;
    size_t names = 0;
    elf_getshdrstrndx(elf, &names);
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; gelf_getshdr(section = elf_nextscn(elf, section), &header);) {
        if (header.sh_type == SHT_RELA && header.sh_flags & SHF_ALLOC)
            read_relocations(pass, section, &header);
        if (header.sh_type == SECTION_RELR)
            mark_words(pass, PF_W);
    }
    for (Elf_Scn *section = NULL; gelf_getshdr(section = elf_nextscn(elf, section), &header);) {
        const char *name = elf_strptr(elf, names, header.sh_name);
        if (header.sh_flags & SHF_EXECINSTR &&
            binary_bytes(pass->file, header.sh_addr, header.sh_size))
            sweep_code(pass, header.sh_addr, header.sh_addr + header.sh_size,
                       name && g_str_has_prefix(name, ".plt"));
    }
}

struct sweep *sweep_file(const binary *file, struct functions *functions)
{
    struct sweep *sweep = g_new0(struct sweep, 1);
    for (unsigned i = 0; i < file->segments->len; i++) {
        const GElf_Phdr *segment = &g_array_index(file->segments, GElf_Phdr, i);
        uint64_t start = sweep->bytes ? sweep->start : segment->p_vaddr;
        if (segment->p_flags & PF_X && segment->p_vaddr - start < INT32_MAX) {
            sweep->start = start;
            sweep->bytes = segment->p_vaddr + segment->p_filesz - start;
        }
    }
    sweep->marks = g_malloc0(sweep->bytes);
    sweep->hoisted = g_ptr_array_new();
    sweep->imports = g_hash_table_new(NULL, NULL);
    sweep->uses = g_array_new(false, false, sizeof(struct slot_use));
    const struct function *function = NULL;
    for (size_t i = 0; (function = functions_next(functions, &i));)
        mark(sweep, function->start, MARK_START);
    GElf_Ehdr header;
    struct pass pass = {sweep, file, functions,
                        gelf_getehdr(file->elf, &header) && header.e_type == ET_EXEC};
    if (pass.is_fixed)
        mark_words(&pass, PF_R);
    sweep_sections(&pass);
    return sweep;
}

void sweep_free(struct sweep *sweep)
{
    g_free(sweep->marks);
    g_hash_table_unref(sweep->imports);
    g_array_unref(sweep->uses);
    g_ptr_array_unref(sweep->hoisted);
    g_free(sweep);
}
