/* Brings the preloaded producer into each program that the process executes.
 *
 * The dynamic linker heeds the last LD_PRELOAD of an environment. So one is added at its end, which
 * names our files and then, after a space, the program's own; and the new program takes it out. */
#include "exec.h"

#include <fcntl.h>
#include <ringbuf/sys.h>

#include "discovery.h"
#include "patcher.h"
#include "symbols.h"
#include "thread.h"

#define VARIABLE "LD_PRELOAD="
#define MOST_STACK 16384 /* the child of posix_spawn has only twice as much */

static char own_entry[2 * RING_PATH_BYTES]; /* up to the space */
static char own_path[RING_PATH_BYTES];

static size_t count_of(char *const *environment)
{
    size_t count = 0;
    while (environment && environment[count])
        count++;
    return count;
}

static size_t length_of(const char *text)
{
    size_t length = 0;
    while (text[length])
        length++;
    return length;
}

/* Returns the end. */
static char *append(char *to, const char *text)
{
    while ((*to = *text++))
        to++;
    return to;
}

void foldt_hide_preload(char **environment)
{
    size_t count = count_of(environment);
    const char *entry = count ? environment[count - 1] : "";
    if (!text_after(entry, VARIABLE))
        return;
    for (size_t i = 0; i + 1 < sizeof own_entry && entry[i] && entry[i] != ' '; i++)
        own_entry[i] = entry[i];
    const char *files = own_entry + sizeof VARIABLE - 1;
    for (size_t i = 0; i + 1 < sizeof own_path && files[i] && files[i] != ':'; i++)
        own_path[i] = files[i];
    environment[count - 1] = NULL;
}

/* The consumer reads the file, and warns if it is not to be followed. */
static bool is_followed(int directory, const char *path)
{
    /* The child of vfork must not leave a ring of its own to its parent. */
    uint64_t mask = signals_block();
    struct ring *before = foldt_ring, *ring = *own_entry && path ? foldt_monitored_ring() : NULL;
    if (ring)
        foldt_path_at(ring->data.path, directory, path);
    bool is_possible = ring && foldt_ask(REQUEST_EXEC, 0);
    long cause = is_possible ? -SYS(faccessat, AT_FDCWD, own_path, R_OK) : 0;
    if (cause)
        foldt_tell_not_patched(path, (int)cause);
    foldt_ring = before;
    signals_restore(mask);
    return is_possible && !cause;
}

static long execute(int directory, const char *path, char *const *argv, char *const *environment,
                    int flags)
{
    return directory == AT_FDCWD && !flags
               ? SYS(execve, path, argv, environment)
               : SYS(execveat, directory, path, argv, environment, flags);
}

static long execute_preloading(int directory, const char *path, char *const *argv,
                               char *const *environment, int flags)
{
    size_t count = count_of(environment);
    const char *theirs = "";
    for (size_t i = 0; i < count; i++)
        theirs = text_after(environment[i], VARIABLE) ?: theirs;
    size_t bytes = (count + 2) * sizeof(char *) + length_of(own_entry) + length_of(theirs) + 2;
    char **copy = bytes <= MOST_STACK ? __builtin_alloca(bytes) : map_blank(bytes);
    if (!copy)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++)
        copy[i] = environment[i];
    copy[count] = (char *)(copy + count + 2);
    copy[count + 1] = NULL;
    append(append(append(copy[count], own_entry), " "), theirs);
    long result = execute(directory, path, argv, copy, flags);
    if (bytes > MOST_STACK)
        SYS(munmap, copy, bytes);
    return result;
}

static int own_execveat(int directory, const char *path, char *const *argv,
                        char *const *environment, int flags)
{
    long result = (is_followed(directory, path) ? execute_preloading : execute)(
        directory, path, argv, environment, flags);
    errno = (int)-result;
    return -1;
}

static int own_execve(const char *path, char *const *argv, char *const *environment)
{
    return own_execveat(AT_FDCWD, path, argv, environment, 0);
}

static int own_fexecve(int fd, char *const *argv, char *const *environment)
{
    if (fd >= 0 && argv && environment)
        return own_execveat(fd, "", argv, environment, AT_EMPTY_PATH);
    errno = EINVAL;
    return -1;
}

static void replace(const char *name, uintptr_t own)
{
    uintptr_t function = foldt_next_symbol(name, true);
    if (function)
        foldt_divert(function, own);
}

void foldt_follow_execs(void)
{
    /* A failure has the same cause as that of patching the executable, which is reported. */
    replace("execve", (uintptr_t)own_execve);
    replace("execveat", (uintptr_t)own_execveat);
    replace("fexecve", (uintptr_t)own_fexecve);
}
