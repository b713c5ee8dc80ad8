/* What the wrappers of the C library share. They report through ordinary probes. */
#pragma once

#include <dlfcn.h>
#include <foldt/probe.h>
#include <link.h>

#include "probes.h"
#include "thread.h"

/* Before the module has started, a probe has no values, and so would say nothing. */
static inline bool is_reporting(void)
{
    return atomic_load_explicit(&foldt_module.started, memory_order_relaxed) &&
           !atomic_load_explicit(&foldt_dormant, memory_order_relaxed);
}

#define CALLER ((uintptr_t)__builtin_return_address(0))

#define RUN_FROM(array, entry) __attribute__((used, section(array))) static void (*entry)(void)

/* These run a function just after the module has started, or after the program's destructors. */
#define AT_START(function) RUN_FROM(".init_array.00003", function##_at_start) = function
#define AT_END(function) RUN_FROM(".fini_array.00003", function##_at_end) = function

/* A function of the executable's that takes the place of a library's in the whole process. */
struct replacement {
    const char *name;
    void (*own)(void);
    void *_Atomic next; /* the one that it replaces, once that is known */
};

/* dlsym() may itself call a replacement, which then gets NULL if it has not been looked up. */
static inline void *next_function(struct replacement *replacement)
{
    static THREAD_LOCAL volatile bool is_looking;
    if (replacement->next || is_looking)
        return replacement->next;
    is_looking = true;
    replacement->next = dlsym(RTLD_NEXT, replacement->name);
    is_looking = false;
    return replacement->next;
}

/* False if the program defines a function of that name, or does not export ours. An executable at
 * a fixed address may have an entry of its PLT stand for the function, which leads to ours. */
static inline bool is_in_force(const struct replacement *replacement)
{
    void *found = dlsym(RTLD_DEFAULT, replacement->name);
    Dl_info place;
    const ElfW(Sym) *symbol = NULL;
    return (uintptr_t)found == (uintptr_t)replacement->own ||
           (found && dladdr1(found, &place, (void **)&symbol, RTLD_DL_SYMENT) && symbol &&
            symbol->st_shndx == SHN_UNDEF);
}

/* Leaves nothing of a failed dlsym(): the first call takes its message, the second frees that. */
static inline void forget_dlerror(void)
{
    if (dlerror())
        dlerror();
}
