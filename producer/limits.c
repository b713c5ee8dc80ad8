/* Keeps the program's limits as they would be without foldt. `foldt cc` has the linker send these
 * calls here (--wrap). */
#include <fcntl.h>
#include <ringbuf/sys.h>

#include "thread.h"

/* Calls `visit` for each mapping but the area's, and returns their size. */
static size_t each_own_mapping(void (*visit)(uintptr_t start, size_t bytes))
{
    const struct writer *writer = &foldt_module.writer;
    struct area *area = foldt_area();
    size_t total = 0, area_size = area ? area_mapped_bytes(area, &writer->geometry) : 0;
    long fd = SYS(openat, AT_FDCWD, "/proc/self/maps", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return SIZE_MAX;
    uintptr_t bounds[2] = {0, 0}; /* a line starts with them, in hexadecimal */
    unsigned field = 0;
    char buffer[512] = "";
    for (long count; (count = SYS(read, fd, buffer, sizeof buffer)) > 0;) {
        for (const char *at = buffer; at < buffer + count; at++) {
            if (*at == '-' || *at == ' ')
                field++;
            else if (field < 2)
                bounds[field] =
                    16 * bounds[field] + (uintptr_t)(*at <= '9' ? *at - '0' : *at - 'a' + 10);
            if (*at != '\n')
                continue;
            if (bounds[0] - (uintptr_t)area >= area_size) {
                total += bounds[1] - bounds[0];
                visit(bounds[0], bounds[1] - bounds[0]);
            }
            bounds[0] = bounds[1] = field = 0;
        }
    }
    SYS(close, fd);
    return total;
}

static void leave_unlocked(uintptr_t start, size_t bytes)
{
    (void)start, (void)bytes;
}

static void lock(uintptr_t start, size_t bytes)
{
    SYS(mlock, start, bytes);
}

int real_mlockall(int flags) REAL(mlockall) __attribute__((weak));
int wrap_mlockall(int flags) WRAPPER(mlockall);

/* The kernel compares the whole address space with the limit on locked memory, rings and all. */
int wrap_mlockall(int flags)
{
    int saved_errno = errno, result = real_mlockall(flags);
    struct area *area = foldt_area();
    if (!area || !(flags & MCL_CURRENT))
        return result;
    if (result == 0)
        SYS(munlock, area, area_mapped_bytes(area, &foldt_module.writer.geometry));
    struct rlimit limit = {0, 0};
    SYS(prlimit64, 0, RLIMIT_MEMLOCK, NULL, &limit);
    if (result == 0 || errno != ENOMEM || each_own_mapping(leave_unlocked) > limit.rlim_cur)
        return result;
    each_own_mapping(lock);
    errno = saved_errno;
    return flags & MCL_FUTURE ? real_mlockall(flags & ~MCL_CURRENT) : 0;
}

/* The main thread's stack may now reach further. */
static int note_limit(int resource, int result)
{
    if (resource == RLIMIT_STACK && foldt_monitored_ring())
        foldt_note_thread_stack();
    return result;
}

#define WRAP_SETRLIMIT(name)                                                           \
    int real_##name(int resource, const void *limit) REAL(name) __attribute__((weak)); \
    int wrap_##name(int resource, const void *limit) WRAPPER(name);                    \
    int wrap_##name(int resource, const void *limit)                                   \
    {                                                                                  \
        return note_limit(resource, real_##name(resource, limit));                     \
    }
WRAP_SETRLIMIT(setrlimit)
WRAP_SETRLIMIT(setrlimit64)
