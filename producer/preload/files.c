/* Follows the files that the process loads and unloads. The dynamic linker's lock guards it all. */
#include "files.h"

#include <ringbuf/sys.h>

#include "patcher.h"
#include "thread.h"

/* What the latest listing has found of each file in the registry. */
static struct listing {
    struct loaded_file file;
    bool is_loaded, is_new;
} listings[PATCH_FILE_LIMIT];
static bool has_too_many;

/* The vDSO has no file, and the dynamic linker runs before a thread can have a ring. */
static int list_file(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    if (object->dlpi_addr == _r_debug.r_ldbase || text_after(object->dlpi_name, "linux-vdso"))
        return 0;
    uint32_t i = 0, *count = &foldt_registry.head.file_count;
    while (i < *count && foldt_registry.files[i].address != object->dlpi_addr)
        i++;
    if (i == PATCH_FILE_LIMIT)
        return has_too_many = true;
    listings[i] = (struct listing){
        {object->dlpi_name, object->dlpi_phdr, object->dlpi_phnum}, true, .is_new = i == *count};
    if (i == *count)
        foldt_registry.files[(*count)++] = (struct patched_file){.address = object->dlpi_addr};
    foldt_registry.files[i].is_unlisted = false;
    return 0;
}

static void list_files(void)
{
    dl_iterate_phdr(list_file, NULL);
}

static void review_files(void)
{
    foldt_registry.head.is_changing = true;
    foldt_call_unseen(list_files);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < foldt_registry.head.file_count; i++) {
        struct patched_file *file = &foldt_registry.files[i];
        if (listings[i].is_new)
            foldt_patch_file(file, &listings[i].file);
        if (listings[i].is_loaded || file->is_unlisted)
            foldt_registry.files[kept++] = *file;
        else
            foldt_forget_file(file);
        listings[i].is_loaded = listings[i].is_new = false;
    }
    foldt_registry.head.file_count = kept;
    foldt_registry.head.is_changing = false;
    if (has_too_many)
        foldt_tell_not_patched(NULL, EMFILE);
}

/* Only a file that has been listed is known to be gone later. */
void foldt_at_breakpoint(void)
{
    if (_r_debug.r_state == RT_CONSISTENT ||
        (_r_debug.r_state == RT_DELETE && foldt_registry.head.owner))
        review_files();
}

/* Whether the function only returns, and padding follows up to the next multiple of 16. */
static bool is_empty(const uint8_t *function)
{
    const uint8_t *end = function + (*function == 0xf3 && function[1] == 0x0f ? 4 : 0);
    return (uintptr_t)function % 16 == 0 && *end == 0xc3 &&
           (end[1] == 0x66 || end[1] == 0x0f || end[1] == 0x90 || end[1] == 0xcc);
}

void foldt_patch_files(bool follows_dlopen)
{
    review_files();
    int cause = !follows_dlopen ? 0
                : is_empty((const uint8_t *)_r_debug.r_brk)
                    ? foldt_divert(_r_debug.r_brk, (uintptr_t)foldt_at_breakpoint)
                    : ENOTSUP;
    if (cause)
        foldt_tell_not_patched(NULL, cause);
}
