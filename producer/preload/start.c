/* The preloaded producer starts before every other file, and so before any thread. */
#include <errno.h>
#include <unistd.h>

#include "exec.h"
#include "files.h"
#include "patcher.h"

extern char is_single_threaded __asm__("__libc_single_threaded") __attribute__((weak));

/* The C library has yet to set `environ`. */
static void before_module(int argc, char **argv, char **environment)
{
    (void)argc, (void)argv;
    environ = environ ? environ : environment;
    foldt_hide_preload(environ);
}

static void after_module(void)
{
    int *error_number = &errno, saved_errno = *error_number;
    const struct area *area = foldt_module.writer.area;
    /* Before glibc 2.34, libpthread has the first place. */
    if (&is_single_threaded && !is_single_threaded) {
        foldt_tell_not_patched("", EBUSY);
    } else if (area) {
        foldt_follow_execs();
        foldt_patch_files(area->mode & MODE_PATCH_LIBRARIES);
    }
    *error_number = saved_errno;
}

__attribute__((used, section(".init_array.00001"))) static void (*first)(int, char **,
                                                                         char **) = before_module;
__attribute__((used, section(".init_array.00003"))) static void (*last)(void) = after_module;
