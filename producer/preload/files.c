/* Follows the files that the process loads and unloads. The dynamic linker's lock guards it all. */
#include "files.h"

#include <ringbuf/sys.h>

#include "patcher.h"
#include "thread.h"

#define FILE_LIMIT 4096

static struct known_file {
    struct patched_file file;
    bool is_loaded, is_new;
} known[FILE_LIMIT];
static size_t known_count;
static bool has_too_many;

/* The vDSO has no file, and the dynamic linker runs before a thread can have a ring. */
static int list_file(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    if (object->dlpi_addr == _r_debug.r_ldbase || text_after(object->dlpi_name, "linux-vdso"))
        return 0;
    size_t i = 0;
    while (i < known_count && known[i].file.segments != object->dlpi_phdr)
        i++;
    if (i == FILE_LIMIT)
        return has_too_many = true;
    if (i == known_count)
        known[known_count++] =
            (struct known_file){{object->dlpi_name, object->dlpi_addr, object->dlpi_phdr,
                                 .segment_count = object->dlpi_phnum},
                                .is_new = true};
    known[i].is_loaded = true;
    return 0;
}

static void list_files(void)
{
    dl_iterate_phdr(list_file, NULL);
}

static void review_files(void)
{
    foldt_call_unseen(list_files);
    size_t kept = 0;
    for (size_t i = 0; i < known_count; i++) {
        if (known[i].is_new)
            foldt_patch_file(&known[i].file);
        if (known[i].is_loaded)
            known[kept++] = (struct known_file){.file = known[i].file};
        else
            foldt_forget_file(&known[i].file);
    }
    known_count = kept;
    if (has_too_many)
        foldt_tell_not_patched(NULL, EMFILE);
}

/* The dynamic linker calls a debugger's breakpoint before any code of a new file has run. */
static void at_breakpoint(void)
{
    if (_r_debug.r_state == RT_CONSISTENT)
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
                    ? foldt_divert(_r_debug.r_brk, (uintptr_t)at_breakpoint)
                    : ENOTSUP;
    if (cause)
        foldt_tell_not_patched(NULL, cause);
}
