/* The instrumented modules of a running process. */
#include "live/remote_module.h"

#include <elf.h>
#include <errno.h>
#include <linux/futex.h>
#include <ringbuf/blocks.h>
#include <sys/mman.h>

#include "sites/selection.h"

#define NOTES_LIMIT 65536
#define WRITES_BETWEEN_LOOKS 16

#define PUT(module, field, ...)                                                         \
    remote_write((module)->remote, (module)->address + offsetof(struct mailbox, field), \
                 &(__VA_ARGS__), sizeof(module)->mailbox.field)

static void read_notes(struct remote_module *module, const Elf64_Phdr *segment)
{
    size_t bytes = MIN(segment->p_memsz, NOTES_LIMIT);
    uint64_t start = module->image + segment->p_vaddr;
    g_autofree char *notes = g_malloc(bytes + 1);
    if (!remote_read(module->remote, start, notes, bytes))
        return;
    struct elf_note note;
    for (size_t at = 0; at + sizeof note <= bytes; at += ELF_NOTE_STEP) {
        memcpy(&note, notes + at, sizeof note);
        if (!elf_note_is_ours(&note))
            continue;
        module->has_sites = true;
        module->has_producer |= elf_note_is_of_producer(&note);
        uint64_t named = start + at + offsetof(struct elf_note, content) + (uint64_t)note.content;
        module->address = note.type == ELF_NOTE_MAILBOX ? named : module->address;
        module->block_hook =
            note.type == ELF_NOTE_BLOCKS ? (uint32_t)(named - module->image) : module->block_hook;
        module->registry = note.type == ELF_NOTE_PATCHES ? named : module->registry;
    }
}

bool remote_module_find(struct remote_module *module, const struct remote *remote,
                        const struct mapping *mapping)
{
    *module = (struct remote_module){.remote = remote};
    Elf64_Ehdr header;
    if (!remote_read(remote, mapping->start, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
        return false;
    g_autofree Elf64_Phdr *segments = g_new(Elf64_Phdr, header.e_phnum + 1);
    if (!remote_read(remote, mapping->start + header.e_phoff, segments,
                     header.e_phnum * sizeof *segments))
        return false;
    for (size_t i = header.e_phnum; i-- > 0;) {
        if (segments[i].p_type != PT_LOAD)
            continue;
        module->image = mapping->start - segments[i].p_vaddr + segments[i].p_offset;
        module->span = MAX(module->span, (segments[i].p_vaddr + segments[i].p_filesz + 7) / 8 * 8);
    }
    for (size_t i = 0; i < header.e_phnum; i++) {
        if (segments[i].p_type == PT_NOTE)
            read_notes(module, &segments[i]);
    }
    return module->has_producer && remote_module_look(module);
}

void remote_module_clear(void *data)
{
    g_clear_pointer(&((struct remote_module *)data)->functions, g_array_unref);
}

bool remote_module_look(struct remote_module *module)
{
    struct mailbox *mailbox = &module->mailbox;
    return remote_read(module->remote, module->address, mailbox, sizeof *mailbox) &&
           mailbox->version == MAILBOX_VERSION && mailbox->code.image == module->image &&
           (!module->session || mailbox->session == module->session);
}

bool remote_module_has_consumer(const struct remote_module *module)
{
    struct area area;
    return module->mailbox.area &&
           remote_read(module->remote, module->mailbox.area, &area, sizeof area) &&
           area.magic == AREA_MAGIC && !area.detached && !area.gave_up &&
           !(area.consumer.futex & FUTEX_OWNER_DIED);
}

bool remote_module_is_dormant(const struct remote_module *module)
{
    char flag = 0, lock = 1;
    return remote_read(module->remote, module->mailbox.dormant, &flag, sizeof flag) && flag &&
           remote_read(module->remote,
                       module->mailbox.offset_page + OFFSET_PAGE_WORDS * sizeof(uint64_t), &lock,
                       sizeof lock) &&
           !lock;
}

/* The module could be unloaded meanwhile, and its addresses used for something else. */
static int set_site(struct remote_module *module, const struct code *copy, uint32_t site, bool on,
                    unsigned *writes)
{
    if (!code_site_differs(copy, site, on))
        return 0;
    if ((*writes)++ % WRITES_BETWEEN_LOOKS == 0 && !remote_module_look(module))
        return ESTALE;
    const unsigned char byte = code_site_byte(copy, site, on);
    return remote_write(module->remote, module->image + site, &byte, sizeof byte) ? 0 : errno;
}

/* Sites that may not be switched off stay on. */
static int set_function(struct remote_module *module, const struct code *copy,
                        const struct switched_function *function, bool on, bool has_blocks,
                        unsigned *writes)
{
    bool is_locked = module->mailbox.refusal;
    int cause = 0;
    for (uint32_t site = function->entry; site && !cause && (on || !is_locked);
         site = code_next_site(copy, function, site))
        cause = set_site(module, copy, site, on, writes);
    for (uint32_t site = 0; !cause && (has_blocks || !is_locked) &&
                            (site = code_next_block(copy, module->block_hook, function, site));)
        cause = set_site(module, copy, site, has_blocks, writes);
    return cause;
}

static int switch_copied(struct remote_module *module, const struct code *copy, struct sites *sites)
{
    struct switched_function function;
    unsigned writes = 0;
    int cause = 0;
    remote_module_clear(module);
    module->functions = g_array_new(false, false, sizeof function);
    for (uint32_t i = 0; i < code_functions(copy) && !cause; i++) {
        if (!code_function(copy, i, &function))
            continue;
        g_array_append_val(module->functions, function);
        bool on = sites_is_wanted(sites, module->base + function.start);
        cause =
            set_function(module, copy, &function, on && !(sites->blocks_only && module->block_hook),
                         on && !sites->skips_blocks, &writes);
    }
    return cause == ESTALE ? 0 : cause;
}

static bool copy_segment(const struct remote_module *module, const struct code *copy, uint32_t from,
                         uint32_t to)
{
    return from <= to &&
           remote_read(module->remote, module->image + from, code_at(copy, from), to - from);
}

int remote_module_switch(struct remote_module *module, struct sites *sites)
{
    struct code copy = module->mailbox.code;
    size_t bytes = (size_t)MAX(copy.text_end, copy.tables_end) + 1;
    void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        return errno;
    copy.image = (uintptr_t)room;
    int cause = copy_segment(module, &copy, copy.text, copy.text_end) &&
                        copy_segment(module, &copy, copy.tables, copy.tables_end)
                    ? switch_copied(module, &copy, sites)
                : remote_module_look(module) ? EFAULT
                                             : 0;
    munmap(room, bytes);
    return cause;
}

static void clear_offset_page(const struct remote_module *module)
{
    static const uint64_t zeros[OFFSET_PAGE_WORDS];
    /* The slow path reads the last word, so clear that first. */
    for (size_t i = OFFSET_PAGE_WORDS; i-- > 0;)
        remote_write(module->remote, module->mailbox.offset_page + i * sizeof *zeros, zeros,
                     sizeof *zeros);
}

void remote_module_invite(struct remote_module *module, struct invitation invitation,
                          uint64_t deadline)
{
    const struct remote *remote = module->remote;
    const struct mailbox *mailbox = &module->mailbox;
    invitation.base = module->base;
    module->session = mailbox->session + 1;
    PUT(module, answer, (struct answer){0});
    PUT(module, invitation, invitation);
    PUT(module, deadline, deadline);
    PUT(module, session, module->session);
    clear_offset_page(module);
    if (mailbox->module_map_offset)
        remote_write(remote, mailbox->module_map_offset,
                     &(uint64_t){(uint32_t)(module->base - module->image) | SITE_OFFSET_BIT},
                     sizeof(uint64_t));
    remote_write(remote, mailbox->listening, &(uint32_t){UINT32_MAX}, sizeof(uint32_t));
    remote_write(remote, mailbox->dormant, &(bool){false}, sizeof(bool));
}

void remote_module_set_deadline(const struct remote_module *module, uint64_t deadline)
{
    PUT(module, deadline, deadline);
}

void remote_module_prepare_answer(const struct remote_module *module, struct answer answer)
{
    PUT(module, answer, answer);
}

void remote_module_answer(const struct remote_module *module, struct answer answer)
{
    PUT(module, answer, answer);
    PUT(module, answered, module->session);
}

void remote_module_leave(const struct remote_module *module)
{
    remote_module_set_deadline(module, 0);
    clear_offset_page(module);
}

static int compare_with_function(const void *offset, const void *data)
{
    const struct switched_function *function = data;
    uint64_t at = *(const uint64_t *)offset;
    return at < function->start ? -1 : at >= function->end;
}

uint32_t remote_module_site_of_frame(const struct remote_module *module, struct sites *sites,
                                     uint64_t next, bool returns)
{
    uint64_t offset = next - returns - module->image;
    if (offset >= module->mailbox.span)
        return 0;
    /* The switch tables list functions even without symbols. */
    const struct switched_function *function =
        module->functions && module->functions->len
            ? bsearch(&offset, module->functions->data, module->functions->len, sizeof *function,
                      compare_with_function)
            : NULL;
    if (!function)
        return sites_of_frame(sites, (uint32_t)(module->base + offset + returns), returns);
    return offset < function->body ? 0 : module->base + function->body;
}
