/* System calls and waiting, fit for a hook: errno and the vector registers stay as they are, and no
 * function that the program may have replaced is called. */
#pragma once

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "layout.h"

/* Returns the result, or minus the error number. Missing arguments are zero. */
#define SYS(name, ...) SYS_PADDED(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define SYS_PADDED(number, a, b, c, d, e, f, ...) \
    sys_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

__attribute__((always_inline)) static inline long sys_call(long number, long a, long b, long c,
                                                           long d, long e, long f)
{
#ifdef __x86_64__
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
#else
    int saved = errno;
    long result = syscall(number, a, b, c, d, e, f);
    if (result == -1)
        result = -errno;
    errno = saved;
    return result;
#endif
}

/* Sleeps while *word is `value`, at most for a time below one second. */
static inline void futex_wait(_Atomic uint32_t *word, uint32_t value, long nanoseconds)
{
    struct timespec timeout = {0, nanoseconds};
    SYS(futex, word, FUTEX_WAIT, value, &timeout);
}

static inline uint64_t monotonic_ns(void)
{
    struct timespec now = {0, 0};
    SYS(clock_gettime, CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline void futex_wake(_Atomic uint32_t *word)
{
    SYS(futex, word, FUTEX_WAKE, INT_MAX);
}

/* A stack overflow while signals are blocked would kill the program without running its handler. So
 * the stack that is needed meanwhile is touched first. */
__attribute__((noinline, unused)) static void stack_touch(size_t bytes)
{
    volatile char *room = __builtin_alloca(bytes);
    for (size_t at = bytes; at > 0; at -= 256)
        room[at - 256] = 0;
}

/* Blocks every signal of this thread; returns the mask for signals_restore(). */
__attribute__((always_inline)) static inline uint64_t signals_block(void)
{
    uint64_t all = UINT64_MAX, old = 0;
    SYS(rt_sigprocmask, SIG_SETMASK, &all, &old, sizeof all);
    return old;
}

__attribute__((always_inline)) static inline void signals_restore(uint64_t mask)
{
    SYS(rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}

/* Makes the calling thread the holder. Unlike the rest of this file, it calls the C library. */
static inline void liveness_take(struct liveness *liveness)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    liveness->pid = (int32_t)SYS(getpid);
    liveness->tid = (int32_t)SYS(gettid);
    /* The C library takes the kernel's support for granted, which under an emulator it is not. */
    uintptr_t list = 0, bytes = 0;
    liveness->robust = SYS(get_robust_list, 0, &list, &bytes) == 0 && list &&
                       pthread_mutex_init(&liveness->mutex, &attributes) == 0 &&
                       pthread_mutex_trylock(&liveness->mutex) == 0;
}

/* Whether the holder has ended. All that it wrote is then visible. */
static inline bool liveness_has_ended(struct liveness *liveness)
{
    if (liveness->robust)
        return atomic_load(&liveness->futex) & FUTEX_OWNER_DIED;
    return SYS(tgkill, liveness->pid, liveness->tid, 0) == -ESRCH;
}

/* Maps private zeroed pages, which take memory only when used. NULL on failure. */
static inline void *map_blank(size_t bytes)
{
    long address = SYS(mmap, NULL, bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return (unsigned long)address < -4096UL ? (void *)address : NULL;
}

/* Whether a consumer listens. An area that has been retired is blank. */
static inline bool area_has_consumer(struct area *area)
{
    return area->magic == AREA_MAGIC && !atomic_load(&area->detached) &&
           !atomic_load(&area->gave_up) && !liveness_has_ended(&area->consumer);
}

/* Lowers the limit on rings to what a sixteenth of the address space holds, or to four. */
static inline uint32_t rings_that_fit(const struct geometry *geometry)
{
    uint32_t rings = geometry->ring_limit;
    uint64_t limit[2] = {UINT64_MAX, UINT64_MAX};
    SYS(prlimit64, 0, RLIMIT_AS, NULL, limit);
    while (rings > 4 && area_bytes(geometry, rings) > limit[0] / 16)
        rings /= 2;
    return rings;
}

/* A program may lower its limit on address space, or lock all of it. So at an address with free
 * space above, only the rings in use are mapped, and the mapping grows in place. This word is then
 * on a private page, and counts the mapped rings, plus one. Otherwise it is zero. */
static inline _Atomic uint32_t *area_growth(struct area *area)
{
    return (_Atomic uint32_t *)((char *)area + AREA_BYTES / 2);
}

static inline size_t area_mapped_bytes(struct area *area, const struct geometry *geometry)
{
    uint32_t growth = *area_growth(area);
    return area_bytes(geometry,
                      growth && growth <= geometry->ring_limit ? growth - 1 : geometry->ring_limit);
}

static inline void area_make_growable(struct area *area, size_t bytes)
{
#ifdef __x86_64__
    if (SYS(mmap, area_growth(area), 4096, PROT_READ | PROT_WRITE,
            MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == (long)area_growth(area) &&
        SYS(munmap, (char *)area + AREA_BYTES, bytes - AREA_BYTES) == 0)
        *area_growth(area) = 1;
#endif
    (void)area, (void)bytes;
}

/* Maps the area in `fd`, which can then be closed: a program may start threads after it has closed
 * its files or dropped its privileges. It lowers the limit on rings where address space is short.
 * If the area gets the address `hint`, it will grow; otherwise it has all its room at once. Returns
 * NULL if not even one ring fits. */
static inline struct area *area_reserve(int fd, struct geometry *geometry, uintptr_t hint)
{
    uint32_t *rings = &geometry->ring_limit;
    for (*rings = rings_that_fit(geometry); *rings > 0; *rings /= 2) {
        size_t bytes = area_bytes(geometry, *rings);
        long address = SYS(mmap, hint, bytes, PROT_NONE, MAP_SHARED, fd, 0);
        if ((unsigned long)address >= -4096UL)
            continue;
        SYS(madvise, address, bytes, MADV_DONTDUMP);
        SYS(mprotect, address, AREA_BYTES, PROT_READ | PROT_WRITE);
        if ((uintptr_t)address == hint)
            area_make_growable((struct area *)address, bytes);
        return (struct area *)address;
    }
    return NULL;
}

/* Growing fails while another thread is doing the same, and so is tried again. */
static inline long area_grow(struct area *area, const struct geometry *geometry, uint32_t rings)
{
    for (int tries = 0; tries < 1000; tries++) {
        uint32_t growth = *area_growth(area);
        if (growth == 0 || growth > rings)
            return 0;
        size_t had = area_bytes(geometry, growth - 1), more = area_bytes(geometry, rings) - had;
        char *last = (char *)area + had - 4096;
        /* Locked memory has a limit of its own. */
        SYS(munlock, area, had);
        if (SYS(mremap, last, 4096, 4096 + more, 0) == (long)last)
            *area_growth(area) = rings + 1;
        else
            SYS(nanosleep, &((struct timespec){0, 1000000}), NULL);
    }
    return -ENOMEM;
}

/* Gives access to the first rings of a reserved area. Returns zero or minus the error number. */
static inline long area_expose(struct area *area, const struct geometry *geometry, uint32_t rings)
{
    return *area_growth(area)
               ? area_grow(area, geometry, rings)
               : SYS(mprotect, area, area_bytes(geometry, rings), PROT_READ | PROT_WRITE);
}
