/* Reports allocations, for `foldt cc --with=heap`. These functions take the place of the C
 * library's in the whole process, since a block may be allocated in one library and freed in
 * another. */
#include "heap.h"

#include <errno.h>
#include <link.h>
#include <sys/auxv.h>

/* The blocks that libstdc++ sets aside for exceptions, before and since version 13. */
#define IS_RESERVE_SIZE(bytes) ((bytes) == 72704 || (bytes) == 73728)

bool foldt_heap_is_sanitized;

static THREAD_LOCAL struct {
    void *block; /* the last that was reported within this call */
    size_t bytes;
    void *being_freed;
    uintptr_t caller;      /* of a wrapper that has jumped to a sanitizer */
    volatile bool is_ours; /* foldt's own dlsym() is allocating */
} now;

/* The code whose blocks the C library keeps for itself until the end: the dynamic linker, and the
 * function that gives a stream its buffer. */
static struct range {
    uintptr_t start, bytes;
} keepers[2];

static _Atomic bool has_started;
static void start(void);

static bool is_kept(uintptr_t caller, size_t bytes)
{
    Dl_info place;
    if (IS_RESERVE_SIZE(bytes) && dladdr((void *)caller, &place) && !place.dli_sname) {
        for (const char *rest = place.dli_fname; rest && *rest; rest++) {
            if (text_after(rest, "libstdc++"))
                return true;
        }
    }
    return caller - keepers[0].start < keepers[0].bytes ||
           caller - keepers[1].start < keepers[1].bytes;
}

/* A library's constructor may come before ours. */
bool foldt_heap_is_watched(void)
{
    if (!is_reporting() || now.is_ours)
        return false;
    if (!has_started)
        start();
    return true;
}

void foldt_heap_allocating(void)
{
    now.block = NULL;
}

void *foldt_heap_allocated(void *block, size_t bytes, uintptr_t caller)
{
    void *inner = now.block;
    if (!block || (block == inner && bytes == now.bytes) || !foldt_heap_is_watched())
        return block;
    int by_libc = is_kept(caller, bytes);
    FOLDT_PROBE_USER("malloc", FOLDT_ARG("block", "void *", block),
                     FOLDT_ARG("bytes", "size_t", bytes), FOLDT_ARG("by_libc", "int", by_libc),
                     FOLDT_ARG("instead_of", "void *", inner));
    now.block = block, now.bytes = bytes;
    return block;
}

void foldt_heap_freeing(void *block)
{
    if (block && block != now.being_freed && foldt_heap_is_watched())
        FOLDT_PROBE_USER("free", FOLDT_ARG("block", "void *", block));
    now.being_freed = block;
    now.block = block == now.block ? NULL : now.block;
}

void foldt_heap_freed(void *block, bool has_failed)
{
    now.being_freed = NULL;
    if (block && has_failed && foldt_heap_is_watched())
        FOLDT_PROBE_USER("not freed", FOLDT_ARG("block", "void *", block));
}

void foldt_heap_unseen(const char *subject, const char *text, bool spoils_leaks)
{
    FOLDT_PROBE_USER("heap unseen", FOLDT_ARG("subject", "char *", subject),
                     FOLDT_ARG("text", "char *", text),
                     FOLDT_ARG("spoils_leaks", "int", (int)spoils_leaks));
}

/* Declares own_NAME, and gives it the C library's name. */
#define REPLACE(type, name, parameters)                                                    \
    static type own_##name parameters;                                                     \
    static struct replacement replaced_##name = {#name, (void (*)(void))own_##name, NULL}; \
    type public_##name parameters __asm__(#name)                                           \
        __attribute__((weak, visibility("default"), alias("own_" #name)))

#define NEXT(name) (__extension__(__typeof__(&own_##name)) next_function(&replaced_##name))

/* `old` is the block that the call frees, if any. `is_empty` says that a NULL result is no failure.
 * Allocation fails while the real function is being looked up. */
#define REALLOCATOR(name, parameters, arguments, bytes, old, is_empty)    \
    REPLACE(void *, name, parameters);                                    \
    static void *own_##name parameters                                    \
    {                                                                     \
        __typeof__(&own_##name) real = NEXT(name);                        \
        if (!real)                                                        \
            return NULL;                                                  \
        if (foldt_heap_is_sanitized) {                                    \
            now.caller = CALLER;                                          \
            return real arguments;                                        \
        }                                                                 \
        if (old)                                                          \
            foldt_heap_freeing(old);                                      \
        foldt_heap_allocating();                                          \
        void *block = real arguments;                                     \
        if (old)                                                          \
            foldt_heap_freed(old, !block && !(is_empty));                 \
        return block ? foldt_heap_allocated(block, bytes, CALLER) : NULL; \
    }

#define ALLOCATOR(name, parameters, arguments, bytes) \
    REALLOCATOR(name, parameters, arguments, bytes, NULL, false)

static size_t bytes_of_string(const char *text)
{
    size_t bytes = 1;
    while (*text++)
        bytes++;
    return bytes;
}

ALLOCATOR(malloc, (size_t bytes), (bytes), bytes)
ALLOCATOR(calloc, (size_t count, size_t bytes), (count, bytes), (count * bytes))
ALLOCATOR(aligned_alloc, (size_t alignment, size_t bytes), (alignment, bytes), bytes)
ALLOCATOR(memalign, (size_t alignment, size_t bytes), (alignment, bytes), bytes)
ALLOCATOR(valloc, (size_t bytes), (bytes), bytes)
ALLOCATOR(pvalloc, (size_t bytes), (bytes), bytes)
ALLOCATOR(strdup, (const char *text), (text), bytes_of_string(block))
ALLOCATOR(strndup, (const char *text, size_t most), (text, most), bytes_of_string(block))
REALLOCATOR(realloc, (void *old, size_t bytes), (old, bytes), bytes, old, !bytes)
REALLOCATOR(reallocarray, (void *old, size_t count, size_t bytes), (old, count, bytes),
            (count * bytes), old, !count || !bytes)

REPLACE(int, posix_memalign, (void **block, size_t alignment, size_t bytes));

static int own_posix_memalign(void **block, size_t alignment, size_t bytes)
{
    if (foldt_heap_is_sanitized)
        return NEXT(posix_memalign)(block, alignment, bytes);
    foldt_heap_allocating();
    int error = NEXT(posix_memalign)(block, alignment, bytes);
    foldt_heap_allocated(error ? NULL : *block, bytes, CALLER);
    return error;
}

REPLACE(void, free, (void *block));

static void own_free(void *block)
{
    __typeof__(&own_free) real = block ? NEXT(free) : NULL;
    if (real && foldt_heap_is_sanitized) {
        real(block);
    } else if (real) {
        foldt_heap_freeing(block);
        real(block);
        foldt_heap_freed(block, false);
    }
}

/* The sanitizers' interface. Only ASan has the second. */
typedef int hook_installer(void (*)(void *, size_t), void (*)(void *));
hook_installer install_hooks __asm__("__sanitizer_install_malloc_and_free_hooks")
    __attribute__((weak));
size_t allocation_stack(void *block, uintptr_t *calls, size_t room,
                        int *thread) __asm__("__asan_get_alloc_stack") __attribute__((weak));

/* A sanitizer linked into the executable replaces the wrappers, so `now.caller` is not set. */
static void sanitizer_allocated(void *block, size_t bytes)
{
    uintptr_t calls[2] = {0, now.caller};
    if (!now.caller && allocation_stack && is_reporting())
        allocation_stack(block, calls, 2, &(int){0});
    now.caller = 0;
    foldt_heap_allocating();
    foldt_heap_allocated(block, bytes, calls[1]);
}

static void sanitizer_freeing(void *block)
{
    foldt_heap_freeing(block);
    foldt_heap_freed(block, false);
}

static bool hook_sanitizer(void)
{
    hook_installer *install = install_hooks;
    if (!install)
        install = __extension__(hook_installer *)
            dlsym(RTLD_DEFAULT, "__sanitizer_install_malloc_and_free_hooks");
    /* UBSan has the function too, but no allocator. */
    bool has_allocator = allocation_stack || dlsym(RTLD_DEFAULT, "__interceptor_malloc");
    return install && has_allocator && install(sanitizer_allocated, sanitizer_freeing);
}

bool foldt_heap_is_allocators(const void *function)
{
    Dl_info its, mallocs;
    return dladdr(function, &its) && dladdr(next_function(&replaced_malloc), &mallocs) &&
           its.dli_fbase == mallocs.dli_fbase;
}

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
    dl_iterate_phdr(measure_linker, NULL);
    Dl_info place;
    const ElfW(Sym) *symbol = NULL;
    void *function = dlsym(RTLD_NEXT, "_IO_file_doallocate");
    if (function && dladdr1(function, &place, (void **)&symbol, RTLD_DL_SYMENT) && symbol)
        keepers[1] = (struct range){(uintptr_t)function, symbol->st_size};
}

/* Looks all up now, because a later dlsym() would clear the program's dlerror() message. */
static void look_up_all(void)
{
    enum { ESSENTIAL = 4 }; /* without the first four, leaks cannot be known */
    struct replacement *const all[] = {
        &replaced_malloc,  &replaced_free,          &replaced_calloc,
        &replaced_realloc, &replaced_aligned_alloc, &replaced_memalign,
        &replaced_valloc,  &replaced_pvalloc,       &replaced_strdup,
        &replaced_strndup, &replaced_reallocarray,  &replaced_posix_memalign};
    for (size_t i = 0; i < sizeof all / sizeof(void *); i++)
        next_function(all[i]);
    foldt_heap_is_sanitized = hook_sanitizer();
    for (size_t i = 0; i < ESSENTIAL && !foldt_heap_is_sanitized; i++) {
        if (is_in_force(all[i]))
            continue;
        foldt_heap_unseen(all[i]->name,
                          "is defined by the executable itself, or not exported from it, so not "
                          "all its calls were seen; link the allocator as a shared library",
                          true);
        return;
    }
}

static void announce(bool is_child)
{
    if (is_reporting())
        FOLDT_PROBE_USER("heap watched", FOLDT_ARG("is_child", "int", (int)is_child));
}

static void announce_child(void)
{
    announce(true);
}

void foldt_heap_run_unreported(void (*work)(void))
{
    int saved_errno = errno;
    now.is_ours = true;
    work();
    forget_dlerror();
    now.is_ours = false;
    errno = saved_errno;
}

/* If the program replaces an operator, the C++ library's other operators call that one, unseen.
 * They are then all left silent, and only their calls of malloc are reported. */
static void look_up_operators(void)
{
    bool has_own = false;
    for (struct cxx_operator *const *each = foldt_cxx_operators; *each; each++)
        has_own |= !is_in_force(&(*each)->replacement);
    for (struct cxx_operator *const *each = foldt_cxx_operators; *each; each++) {
        bool is_allocators = foldt_heap_is_allocators(next_function(&(*each)->replacement));
        (*each)->is_silent = foldt_heap_is_sanitized || (has_own && !is_allocators);
    }
    if (has_own && !foldt_heap_is_sanitized)
        foldt_heap_unseen("operator new or delete",
                          "is defined by the executable itself, or not exported from it, so its "
                          "blocks were seen only if they came from malloc",
                          false);
}

static void set_up(void)
{
    announce(false);
    look_up_all();
    find_keepers();
    if (foldt_cxx_operators)
        look_up_operators();
    pthread_atfork(NULL, NULL, announce_child);
}

static void start(void)
{
    if (!atomic_exchange(&has_started, true))
        foldt_heap_run_unreported(set_up);
}
AT_START(start);
