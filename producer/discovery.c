/* Finds the process's instrumented modules, and the area that they share. */
#include "discovery.h"

#include <fcntl.h>
#include <link.h>
#include <ringbuf/sys.h>
#include <sys/auxv.h>

#include "module_map.h"

DEFINE_NOTE(ELF_NOTE_MODULE, foldt_module);
DEFINE_NOTE(ELF_NOTE_MAILBOX, foldt_mailbox);
DEFINE_NOTE(ELF_NOTE_GROWTH, foldt_module);

static void *find_in_notes(uintptr_t at, size_t bytes, unsigned type)
{
    for (uintptr_t end = at + bytes; at + sizeof(struct elf_note) <= end; at += ELF_NOTE_STEP) {
        const struct elf_note *note = (const struct elf_note *)at;
        if (note->type == type && elf_note_is_ours(note))
            return (char *)&note->content + note->content;
    }
    return NULL;
}

static void *find_in_object(const struct dl_phdr_info *object, unsigned type)
{
    void *found = NULL;
    for (size_t i = 0; i < object->dlpi_phnum && !found; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type == PT_NOTE)
            found = find_in_notes(object->dlpi_addr + segment->p_vaddr, segment->p_memsz, type);
    }
    return found;
}

/* The object's module, if it is instrumented and uses our layout. */
static struct module *module_of(const struct dl_phdr_info *object)
{
    struct module *module = find_in_object(object, ELF_NOTE_MODULE);
    return module && module->version == AREA_VERSION ? module : NULL;
}

/* Writes backwards from `end`, and returns the start. */
static char *prepend(char *end, const char *text, size_t length, uint64_t number)
{
    do
        *--end = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    while (length > 0)
        *--end = text[--length];
    return end;
}

static void finish_path(char path[RING_PATH_BYTES], long length, const char *name)
{
    length = length < 0 ? 0 : length;
    while (*name && length < RING_PATH_BYTES - 1)
        path[length++] = *name++;
    path[length] = '\0';
}

void foldt_absolute_path(char path[RING_PATH_BYTES], const char *name)
{
    long length = 0;
    if (!*name) {
        length = SYS(readlinkat, AT_FDCWD, "/proc/self/exe", path, RING_PATH_BYTES - 1);
    } else if (*name != '/') {
        length = SYS(getcwd, path, RING_PATH_BYTES - 1);
        if (length > 0)
            path[length - 1] = '/';
    }
    finish_path(path, length, name);
}

void foldt_path_at(char path[RING_PATH_BYTES], int directory, const char *name)
{
    if (directory < 0 || *name == '/') {
        foldt_absolute_path(path, name);
        return;
    }
    char buffer[32], *end = buffer + sizeof buffer;
    *--end = '\0';
    const char *link = prepend(end, "/proc/self/fd/", 14, (uint64_t)directory);
    long length = SYS(readlinkat, AT_FDCWD, link, path, RING_PATH_BYTES - 2);
    if (length > 0 && *name)
        path[length++] = '/';
    finish_path(path, length, name);
}

static void locate_code(const struct dl_phdr_info *object, struct code *code)
{
    code->image = object->dlpi_addr;
#ifdef __x86_64__
    const ElfW(Phdr) *end = object->dlpi_phdr + object->dlpi_phnum;
    for (const ElfW(Phdr) *segment = object->dlpi_phdr; segment < end; segment++) {
        if (segment->p_type == PT_GNU_EH_FRAME && foldt_module.span <= UINT32_MAX)
            code->index = (uint32_t)segment->p_vaddr;
    }
    for (const ElfW(Phdr) *segment = object->dlpi_phdr; segment < end; segment++) {
        uint32_t from = (uint32_t)segment->p_vaddr, to = (uint32_t)(from + segment->p_filesz);
        if (segment->p_type == PT_LOAD && code->index - from < to - from)
            code->tables = from, code->tables_end = to;
        if (segment->p_type == PT_LOAD &&
            (uint32_t)((uintptr_t)locate_code - code->image) - from < to - from &&
            segment->p_flags == (PF_R | PF_X))
            code->text = from, code->text_end = to;
    }
#endif
}

static int locate(struct dl_phdr_info *object, size_t size, void *name)
{
    (void)size;
    if (module_of(object) != &foldt_module)
        return 0;
    foldt_module.address = object->dlpi_addr;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && segment->p_vaddr + segment->p_filesz > foldt_module.span)
            foldt_module.span = segment->p_vaddr + segment->p_filesz;
    }
    foldt_module.span = (foldt_module.span + 7) & -8;
    locate_code(object, &foldt_mailbox.code);
    uintptr_t hook = (uintptr_t)find_in_object(object, ELF_NOTE_BLOCKS);
    foldt_block_hook = hook ? (uint32_t)(hook - object->dlpi_addr) : 0;
    *(const char **)name = object->dlpi_name;
    return 1;
}

const char *foldt_locate_module(void)
{
    const char *name = "";
    dl_iterate_phdr(locate, &name);
    return name;
}

const char *foldt_variable(const char *prefix)
{
    const char *value = NULL;
    for (char **variable = environ; variable && *variable && !value; variable++)
        value = text_after(*variable, prefix);
    return getauxval(AT_SECURE) ? NULL : value;
}

/* The kernel's random bytes are new after each exec. They also seed the stack protector, so only a
 * digest of them is shown. */
uint64_t foldt_image_identity(void)
{
    const unsigned char *random = (const unsigned char *)getauxval(AT_RANDOM);
    uint64_t digest = 0;
    for (size_t i = 0; random && i < 16; i++)
        digest = (digest ^ random[i]) * UINT64_C(0x100000001b3);
    return digest >> 16;
}

/* A host that is not instrumented may have unloaded every module that was. Their mapping is still
 * there, and is reused, so that each dlopen does not add one. */
static void reuse_mapping(struct writer *writer)
{
    const struct ring *ring = ring_find(writer, 0);
    struct area *old = ring ? (struct area *)(uintptr_t)ring->area_address : NULL;
    if (!old || old == writer->area || SYS(msync, old, AREA_BYTES, MS_ASYNC) != 0 ||
        old->magic != AREA_MAGIC)
        return;
    SYS(munmap, writer->area, area_mapped_bytes(writer->area, &writer->geometry));
    writer->area = old;
}

static void write_field(int fd, size_t offset, uint32_t value)
{
    SYS(pwrite64, fd, &value, sizeof value, offset);
}

static void map_area(int fd, struct writer *writer)
{
    struct area area;
    area.magic = 0;
    if (SYS(pread64, fd, &area, sizeof area, 0) != sizeof area || area.magic != AREA_MAGIC)
        return;
    if (area.newest_version < AREA_VERSION) {
        write_field(fd, offsetof(struct area, refused_version), AREA_VERSION);
        return;
    }
    if (!chunks_valid(area.geometry.large_chunks) || !chunks_valid(area.geometry.small_chunks) ||
        area.detached)
        return;
    *writer = (struct writer){
        .image = foldt_image_identity(), .geometry = area.geometry, .spins = area.spins};
    /* Areas made by attaching go above this one. */
    uintptr_t place = foldt_far_beneath((uintptr_t)__builtin_thread_pointer());
    struct area *mapping =
        area_reserve(fd, &writer->geometry, place ? place - (UINT64_C(8) << 30) : 0);
    if (!mapping || area_expose(mapping, &writer->geometry, 0) != 0) {
        write_field(fd, offsetof(struct area, error), ENOMEM);
        return;
    }
    writer->area = mapping;
    reuse_mapping(writer);
}

static uint64_t read_number(const char *digits)
{
    uint64_t number = 0;
    for (; digits && *digits >= '0' && *digits <= '9'; digits++)
        number = 10 * number + (uint64_t)(*digits - '0');
    return number;
}

/* Opens /proc/PID/fd/FD if it is an area: its foldt may have ended. Returns -errno on failure. */
static long open_descriptor(uint64_t pid, uint64_t fd)
{
    char buffer[32], *path = buffer + sizeof buffer, target[16] = "";
    *--path = '\0';
    path = prepend(prepend(path, "/fd/", 4, fd), "/proc/", 6, pid);
    SYS(readlinkat, AT_FDCWD, path, target, sizeof target - 1);
    return text_after(target, "/memfd:foldt ") ? SYS(openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC)
                                               : -ENOENT;
}

/* The parent's pid follows the name and state in /proc/PID/stat. Zero if unreadable. */
static uint64_t parent_of(uint64_t pid)
{
    char buffer[32] = "0123456789abcdef0123/stat", line[96] = "";
    long fd = SYS(openat, AT_FDCWD, prepend(buffer + 20, "/proc/", 6, pid), O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    SYS(pread64, fd, line, sizeof line - 8, 0);
    SYS(close, fd);
    const char *digits = "";
    for (const char *at = line; *at; at++)
        digits = *at == ')' ? at + sizeof ") S" : digits;
    return read_number(digits);
}

/* For a process whose locator has been overwritten: looks for the foldt that it descends from. */
static long open_by_ancestry(void)
{
    uint64_t child = (uint64_t)SYS(getpid);
    for (uint64_t pid; (pid = parent_of(child)) > 0; child = pid) {
        for (unsigned number = AREA_FD; number < AREA_FD + AREA_FD_TRIES; number++) {
            long fd = open_descriptor(pid, number);
            uint32_t program = 0;
            if (fd < 0)
                continue;
            SYS(pread64, fd, &program, sizeof program, offsetof(struct area, program));
            if (program == child || program == ANY_CHILD)
                return fd;
            SYS(close, fd);
        }
    }
    return -ENOENT;
}

static void open_area(struct writer *writer)
{
    struct rlimit limit = {0, 0};
    SYS(prlimit64, 0, AREA_RESOURCE, NULL, &limit);
    bool is_locator = limit.rlim_cur >> 44 == AREA_LOCATOR(0, 0) >> 44;
    uint64_t locator = is_locator ? limit.rlim_cur : read_number(foldt_variable(AREA_VARIABLE "="));
    if (getauxval(AT_SECURE) || (!locator && limit.rlim_cur == RLIM_INFINITY))
        return;
    long fd =
        locator ? open_descriptor(locator >> 20 & 0xffffff, locator & 0xfffff) : open_by_ancestry();
    if (fd >= 0) {
        map_area((int)fd, writer);
        SYS(close, fd);
    }
}

static bool has_older_modules;
bool foldt_has_built_modules;

static bool is_preloaded(const char *name)
{
    while (*name && !text_after(name, "/preload/libfoldt-"))
        name++;
    return *name;
}

static int survey(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    if (module_of(object)) {
        has_older_modules |= !find_in_object(object, ELF_NOTE_GROWTH);
        foldt_has_built_modules |=
            !is_preloaded(object->dlpi_name) && !find_in_object(object, ELF_NOTE_PATCHES);
    }
    return 0;
}

void foldt_survey_modules(void)
{
    dl_iterate_phdr(survey, NULL);
}

void foldt_serve_older_modules(void)
{
    const struct writer *writer = &foldt_module.writer;
    if (has_older_modules && writer->area)
        area_grow(writer->area, &writer->geometry, writer->geometry.ring_limit);
}

static int tell_if_unlinked(struct dl_phdr_info *object, size_t size, void *tell)
{
    (void)size;
    if (find_in_object(object, ELF_NOTE_SITES) && !find_in_object(object, ELF_NOTE_MODULE))
        ((void (*)(const char *))tell)(object->dlpi_name);
    return 0;
}

void foldt_each_unlinked(void (*tell)(const char *name))
{
    dl_iterate_phdr(tell_if_unlinked, tell);
}

static int copy_writer(struct dl_phdr_info *object, size_t size, void *writer)
{
    (void)size;
    const struct module *module = module_of(object);
    if (!module || !atomic_load(&module->started))
        return 0;
    /* A consumer may have invited a module that has had no event since. */
    module->update_session(NULL);
    *(struct writer *)writer = module->writer;
    return module->writer.area || !find_in_object(object, ELF_NOTE_PATCHES);
}

static int copy_module_map(struct dl_phdr_info *object, size_t size, void *module_map)
{
    (void)size;
    const struct module *module = module_of(object);
    return module && (*(struct module_map **)module_map = module->module_map);
}

struct module_map *foldt_shared_module_map(void)
{
    struct module_map *module_map = NULL;
    dl_iterate_phdr(copy_module_map, &module_map);
    return module_map;
}

static int start(struct dl_phdr_info *object, size_t size, void *writer)
{
    (void)size;
    const struct module *module = module_of(object);
    if (module)
        module->start(writer);
    return 0;
}

/* All of them at once, because one module's constructors may call into any other. */
void foldt_start_all(void)
{
    struct writer writer = {0};
    if (!dl_iterate_phdr(copy_writer, &writer))
        open_area(&writer);
    dl_iterate_phdr(start, &writer);
}
