/* Reports allocations, for `foldt cc --with=heap`. These functions take the place of the C
 * library's in the whole process, since a block may be allocated in one library and freed in
 * another. A block is reported after it is allocated, and before it is freed, so that the times are
 * in the true order. */
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/auxv.h>

#include "wrappers.h"

#define REPLACEMENT __attribute__((visibility("default"), weak))
#define CALLER ((uintptr_t)__builtin_return_address(0))

/* The function that this one replaces. While that is being looked up, there is no memory to be had.
 */
#define NEXT(name)                                 \
    __extension__({                                \
        static void *_Atomic known;                \
        (__typeof__(&name))look_up(&known, #name); \
    })

static void *look_up(void *_Atomic *known, const char *name)
{
    static THREAD_LOCAL bool is_looking;
    void *function = *known;
    if (function || is_looking)
        return function;
    is_looking = true;
    *known = function = dlsym(RTLD_NEXT, name);
    is_looking = false;
    return function;
}

/* The code whose blocks the C library keeps for itself until the end: the dynamic linker, and the
 * function that gives a stream its buffer. */
static struct range {
    uintptr_t start, bytes;
} keepers[2];

static int measure_linker(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    for (size_t i = 0; object->dlpi_addr == getauxval(AT_BASE) && i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_X)
            keepers[0] = (struct range){object->dlpi_addr + segment->p_vaddr, segment->p_memsz};
    }
    return 0;
}

static void find_keepers(void)
{
    int saved_errno = errno;
    dl_iterate_phdr(measure_linker, NULL);
    Dl_info place;
    const ElfW(Sym) *symbol = NULL;
    static void *_Atomic known;
    void *function = look_up(&known, "_IO_file_doallocate");
    if (function && dladdr1(function, &place, (void **)&symbol, RTLD_DL_SYMENT) && symbol)
        keepers[1] = (struct range){(uintptr_t)function, symbol->st_size};
    errno = saved_errno;
}

__attribute__((used, section(".init_array.00003"))) static void (*constructor)(void) = find_keepers;

static void *allocated(void *block, size_t bytes, uintptr_t caller)
{
    bool is_kept = caller - keepers[0].start < keepers[0].bytes ||
                   caller - keepers[1].start < keepers[1].bytes;
    if (block && is_reporting())
        FOLDT_PROBE_USER("malloc", FOLDT_ARG("block", "void *", block),
                         FOLDT_ARG("bytes", "size_t", bytes),
                         FOLDT_ARG("by_libc", "int", (int)is_kept));
    return block;
}

static void freeing(void *block)
{
    if (block && is_reporting())
        FOLDT_PROBE_USER("free", FOLDT_ARG("block", "void *", block));
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

REPLACEMENT void *malloc(size_t bytes)
{
    __typeof__(&malloc) real = NEXT(malloc);
    return real ? allocated(real(bytes), bytes, CALLER) : NULL;
}

REPLACEMENT void *calloc(size_t count, size_t bytes)
{
    __typeof__(&calloc) real = NEXT(calloc);
    return real ? allocated(real(count, bytes), count * bytes, CALLER) : NULL;
}

REPLACEMENT void free(void *block)
{
    __typeof__(&free) real = block ? NEXT(free) : NULL;
    freeing(block);
    if (real)
        real(block);
}

REPLACEMENT void *realloc(void *block, size_t bytes)
{
    freeing(block);
    void *moved = NEXT(realloc)(block, bytes);
    if (!moved && block && bytes && is_reporting())
        FOLDT_PROBE_USER("not freed", FOLDT_ARG("block", "void *", block));
    return allocated(moved, bytes, CALLER);
}

REPLACEMENT int posix_memalign(void **block, size_t alignment, size_t bytes)
{
    int error = NEXT(posix_memalign)(block, alignment, bytes);
    allocated(error ? NULL : *block, bytes, CALLER);
    return error;
}

REPLACEMENT void *aligned_alloc(size_t alignment, size_t bytes)
{
    return allocated(NEXT(aligned_alloc)(alignment, bytes), bytes, CALLER);
}

REPLACEMENT void *memalign(size_t alignment, size_t bytes)
{
    return allocated(NEXT(memalign)(alignment, bytes), bytes, CALLER);
}

REPLACEMENT void *valloc(size_t bytes)
{
    return allocated(NEXT(valloc)(bytes), bytes, CALLER);
}

REPLACEMENT void *pvalloc(size_t bytes)
{
    return allocated(NEXT(pvalloc)(bytes), bytes, CALLER);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
