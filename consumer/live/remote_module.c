/* The instrumented modules of a running process. */
#include "live/remote_module.h"

#include <elf.h>
#include <errno.h>
#include <linux/futex.h>
#include <sys/mman.h>

#include "sites/selection.h"
#include "trace/block.h"

#define NOTES_LIMIT 65536
#define WRITES_BETWEEN_LOOKS 16

#define PUT(host, field, ...)                                                                    \
    remote_write((host)->remote, (host)->address + offsetof(struct door, field), &(__VA_ARGS__), \
                 sizeof(host)->door.field)

/* Returns whether the module is instrumented. */
static bool read_notes(struct host *host, const Elf64_Phdr *segment)
{
    size_t bytes = MIN(segment->p_memsz, NOTES_LIMIT);
    uint64_t start = host->image + segment->p_vaddr;
    g_autofree char *notes = g_malloc(bytes + 1);
    bool found = false;
    if (!remote_read(host->remote, start, notes, bytes))
        return false;
    struct elf_note note;
    for (size_t at = 0; at + sizeof note <= bytes; at += ELF_NOTE_STEP) {
        memcpy(&note, notes + at, sizeof note);
        bool is_ours = elf_note_is_ours(&note);
        found |= is_ours && note.type != ELF_NOTE_SITES;
        host->has_sites |= is_ours;
        if (is_ours && note.type == ELF_NOTE_MAILBOX)
            host->address =
                start + at + offsetof(struct elf_note, content) + (uint64_t)note.content;
    }
    return found;
}

bool host_find(struct host *host, const struct remote *remote, const struct mapping *mapping)
{
    *host = (struct host){.remote = remote};
    Elf64_Ehdr header;
    if (!remote_read(remote, mapping->start, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
        return false;
    g_autofree Elf64_Phdr *segments = g_new(Elf64_Phdr, header.e_phnum + 1);
    if (!remote_read(remote, mapping->start + header.e_phoff, segments,
                     header.e_phnum * sizeof *segments))
        return false;
    for (size_t i = header.e_phnum; i-- > 0;) {
        if (segments[i].p_type == PT_LOAD)
            host->image = mapping->start - segments[i].p_vaddr + segments[i].p_offset;
    }
    bool found = false;
    for (size_t i = 0; i < header.e_phnum; i++)
        found |= segments[i].p_type == PT_NOTE && read_notes(host, &segments[i]);
    host->has_producer = found;
    return found && host_look(host);
}

void host_clear(void *data)
{
    g_clear_pointer(&((struct host *)data)->functions, g_array_unref);
}

bool host_look(struct host *host)
{
    struct door *door = &host->door;
    return remote_read(host->remote, host->address, door, sizeof *door) &&
           door->version == DOOR_VERSION && door->code.image == host->image &&
           (!host->session || door->session == host->session);
}

bool host_is_heard(const struct host *host)
{
    struct area area;
    return host->door.area && remote_read(host->remote, host->door.area, &area, sizeof area) &&
           area.magic == AREA_MAGIC && !area.detached && !area.gave_up &&
           !(area.consumer.futex & FUTEX_OWNER_DIED);
}

bool host_is_dormant(const struct host *host)
{
    char flag = 0, lock = 1;
    return remote_read(host->remote, host->door.dormant, &flag, sizeof flag) && flag &&
           remote_read(host->remote, host->door.biases + DOOR_BIAS_WORDS * sizeof(uint64_t), &lock,
                       sizeof lock) &&
           !lock;
}

/* The module could be unloaded meanwhile, and its addresses used for something else. */
static int set_function(struct host *host, const struct code *copy,
                        const struct switched_function *function, bool on, unsigned *writes)
{
    for (uint32_t site = function->entry; site; site = code_next_site(copy, function, site)) {
        if (!code_site_differs(copy, site, on))
            continue;
        if ((*writes)++ % WRITES_BETWEEN_LOOKS == 0 && !host_look(host))
            return ESTALE;
        const unsigned char byte = code_site_byte(copy, site, on);
        if (!remote_write(host->remote, host->image + site, &byte, sizeof byte))
            return errno;
    }
    return 0;
}

static int switch_copied(struct host *host, const struct code *copy, struct sites *sites)
{
    struct switched_function function;
    bool is_locked = host->door.refusal;
    unsigned writes = 0;
    int cause = 0;
    host_clear(host);
    host->functions = g_array_new(false, false, sizeof function);
    for (uint32_t i = 0; i < code_functions(copy) && !cause; i++) {
        if (!code_function(copy, i, &function))
            continue;
        g_array_append_val(host->functions, function);
        bool on = sites_want(sites, host->base + function.start);
        if (on || !is_locked)
            cause = set_function(host, copy, &function, on, &writes);
    }
    return cause == ESTALE ? 0 : cause;
}

static bool copy_segment(const struct host *host, const struct code *copy, uint32_t from,
                         uint32_t to)
{
    return from <= to &&
           remote_read(host->remote, host->image + from, code_at(copy, from), to - from);
}

int host_switch(struct host *host, struct sites *sites)
{
    struct code copy = host->door.code;
    size_t bytes = (size_t)MAX(copy.text_end, copy.tables_end) + 1;
    void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        return errno;
    copy.image = (uintptr_t)room;
    int cause = copy_segment(host, &copy, copy.text, copy.text_end) &&
                        copy_segment(host, &copy, copy.tables, copy.tables_end)
                    ? switch_copied(host, &copy, sites)
                : host_look(host) ? EFAULT
                                  : 0;
    munmap(room, bytes);
    return cause;
}

static void close_paths(const struct host *host)
{
    static const uint64_t zeros[DOOR_BIAS_WORDS];
    /* The last is the one that the slow path looks at, and so goes first. */
    for (size_t i = DOOR_BIAS_WORDS; i-- > 0;)
        remote_write(host->remote, host->door.biases + i * sizeof *zeros, zeros, sizeof *zeros);
}

void host_knock(struct host *host, struct invitation invitation, uint64_t deadline)
{
    const struct remote *remote = host->remote;
    const struct door *door = &host->door;
    invitation.base = host->base;
    host->session = door->session + 1;
    PUT(host, answer, (struct answer){0});
    PUT(host, invitation, invitation);
    PUT(host, deadline, deadline);
    PUT(host, session, host->session);
    close_paths(host);
    if (door->atlas_bias)
        remote_write(remote, door->atlas_bias,
                     &(uint64_t){(uint32_t)(host->base - host->image) | DOOR_BIAS_BIT},
                     sizeof(uint64_t));
    remote_write(remote, door->listening, &(uint32_t){UINT32_MAX}, sizeof(uint32_t));
    remote_write(remote, door->dormant, &(bool){false}, sizeof(bool));
}

void host_set_deadline(const struct host *host, uint64_t deadline)
{
    PUT(host, deadline, deadline);
}

void host_prepare_answer(const struct host *host, struct answer answer)
{
    PUT(host, answer, answer);
}

void host_answer(const struct host *host)
{
    PUT(host, answered, host->session);
}

void host_leave(const struct host *host)
{
    host_set_deadline(host, 0);
    close_paths(host);
}

static int compare_with_function(const void *offset, const void *data)
{
    const struct switched_function *function = data;
    uint64_t at = *(const uint64_t *)offset;
    return at < function->start ? -1 : at >= function->end;
}

uint32_t host_site_of_frame(const struct host *host, struct sites *sites, uint64_t next,
                            bool returns)
{
    uint64_t offset = next - returns - host->image;
    if (offset >= host->door.span)
        return 0;
    /* These are known even without symbols. */
    const struct switched_function *function =
        host->functions && host->functions->len
            ? bsearch(&offset, host->functions->data, host->functions->len, sizeof *function,
                      compare_with_function)
            : NULL;
    if (!function)
        return sites_of_frame(sites, (uint32_t)(host->base + offset + returns), returns);
    return offset < function->entry + SITE_BYTES ? 0 : host->base + function->entry + SITE_BYTES;
}
