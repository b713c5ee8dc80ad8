/* Writes the consumer's patches. It calls no library, since that may be what it is patching. */
#include "patcher.h"

#include <ringbuf/sys.h>

#include "discovery.h"
#include "module_map.h"
#include "patched.h"
#include "thread.h"

#define WRITABLE_CODE (PROT_READ | PROT_WRITE | PROT_EXEC)
#define PLACES_TRIED 64
#define FARTHEST (INT64_C(1) << 30)

#define EACH_LOADED(segment, file)                                      \
    for (const Elf64_Phdr *segment = (file)->segments;                  \
         segment < (file)->segments + (file)->segment_count; segment++) \
        if (segment->p_type == PT_LOAD)

struct patch_registry foldt_registry;

static int protect(uintptr_t start, size_t bytes, int protection)
{
    uintptr_t page = start & -(uintptr_t)PATCH_PAGE;
    return (int)-SYS(mprotect, page, start + bytes - page, protection);
}

/* The code stays executable throughout, so a refusal does no harm. */
static int protect_code(const struct patched_file *file, const struct loaded_file *loaded,
                        bool is_writable)
{
    int cause = 0;
    EACH_LOADED (segment, loaded) {
        if (segment->p_flags == (PF_R | PF_X) && !(cause && is_writable))
            cause = protect(file->address + segment->p_vaddr, segment->p_memsz,
                            is_writable ? WRITABLE_CODE : PROT_READ | PROT_EXEC);
    }
    return cause;
}

static bool map_at(uintptr_t address, size_t bytes)
{
    long found = SYS(mmap, address, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (found > 0 && (uintptr_t)found != address)
        SYS(munmap, found, bytes);
    return (uintptr_t)found == address;
}

/* Beneath the file if possible, since the heap grows from the end of an executable. */
static uintptr_t map_near(uintptr_t start, size_t bytes)
{
    for (uintptr_t i = 0; i < PLACES_TRIED; i++) {
        uintptr_t distance = bytes + i * i * (FARTHEST / PLACES_TRIED / PLACES_TRIED);
        if (start > 2 * distance && map_at(start - distance, bytes))
            return start - distance;
    }
    for (uintptr_t i = PLACES_TRIED; i > 0; i--) {
        if (map_at(start + i * (FARTHEST / PLACES_TRIED), bytes))
            return start + i * (FARTHEST / PLACES_TRIED);
    }
    return 0;
}

static void copy(uintptr_t to, const uint8_t *from, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        ((volatile uint8_t *)to)[i] = from[i];
}

static void write_patches(struct ring *ring, const struct patched_file *file)
{
    struct patch_writes *patch = &ring->data.patch;
    patch->base = file->base;
    patch->area = (int64_t)(file->area - file->address);
    for (uint64_t done = 0, count; (count = foldt_ask(REQUEST_PATCH_WRITES, done)); done += count) {
        for (const struct patch_write *write = patch->writes; write < patch->writes + count;
             write++)
            copy(file->address + (uintptr_t)write->address, write->bytes, write->length);
    }
}

static int patch(struct ring *ring, struct patched_file *file, const struct loaded_file *loaded)
{
    uintptr_t start = UINTPTR_MAX, span = 0;
    EACH_LOADED (segment, loaded) {
        start = segment->p_vaddr < start ? segment->p_vaddr : start;
        span = segment->p_vaddr + segment->p_filesz > span ? segment->p_vaddr + segment->p_filesz
                                                           : span;
    }
    span = (span + 7) & -(uintptr_t)8;
    foldt_absolute_path(ring->data.path, loaded->name);
    union patch_reply reply = {
        foldt_ask(REQUEST_PATCH, span | (*loaded->name ? 0 : PATCH_OF_PROGRAM))};
    if (!reply.code_pages)
        return 0;
    size_t code_bytes = (size_t)reply.code_pages * PATCH_PAGE;
    file->area_bytes = (uint32_t)(code_bytes + (size_t)reply.plan_pages * PATCH_PAGE);
    file->area = map_near((file->address + start) & -(uintptr_t)PATCH_PAGE, file->area_bytes);
    if (!file->area)
        return ENOMEM;
    file->span = (uint32_t)span;
    file->base = reply.base;
    foldt_module_map_add_patched(file);
    ((struct area_head *)file->area)->hook = (uintptr_t)foldt_patched_entry;
    int cause = protect(file->area, code_bytes, WRITABLE_CODE) ?: protect_code(file, loaded, true);
    if (!cause)
        write_patches(ring, file);
    protect(file->area, code_bytes, PROT_READ | PROT_EXEC);
    protect_code(file, loaded, false);
    return cause;
}

void foldt_patch_file(struct patched_file *file, const struct loaded_file *loaded)
{
    uint64_t mask = signals_block();
    struct ring *ring = foldt_monitored_ring();
    int cause = ring ? patch(ring, file, loaded) : 0;
    if (cause)
        foldt_tell_not_patched(loaded->name, cause);
    signals_restore(mask);
}

void foldt_forget_file(const struct patched_file *file)
{
    if (file->area)
        foldt_module_map_remove_patched(file);
    if (file->area && file->area_bytes)
        SYS(munmap, file->area, file->area_bytes);
}

void foldt_tell_not_patched(const char *name, int cause)
{
    struct ring *ring = foldt_monitored_ring();
    if (!ring)
        return;
    *ring->data.path = '\0';
    if (name)
        foldt_absolute_path(ring->data.path, name);
    foldt_ask(REQUEST_NOT_PATCHED, (uint64_t)cause);
}

int foldt_divert(uintptr_t function, uintptr_t target)
{
    /* movabs $target, %rax;  jmp *%rax */
    uint8_t jump[DIVERSION_BYTES] = {0x48, 0xb8, [10] = 0xff, 0xe0};
    copy((uintptr_t)(jump + 2), (const uint8_t *)&target, sizeof target);
    int cause = protect(function, sizeof jump, WRITABLE_CODE);
    if (cause)
        return cause;
    copy(function, jump, sizeof jump);
    return protect(function, sizeof jump, PROT_READ | PROT_EXEC);
}
