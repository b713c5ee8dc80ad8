/* The hooks in C: those of -finstrument-functions, for clang's LTO and for CPUs other than x86-64,
 * and the one of -fsanitize-coverage=trace-pc, for basic blocks. */
#include <dlfcn.h>

#include "events.h"

#define INLINE __attribute__((always_inline)) static inline

INLINE void put_event(uintptr_t address, uintptr_t word, void *caller)
{
    uint64_t site_offset = atomic_load_explicit(&foldt_offsets.for_hooks, memory_order_acquire);
    if (site_offset) {
        struct ring *ring = foldt_ring;
        uint32_t site =
            (uint32_t)(address + site_offset + (word & WORD_PORTABLE ? foldt_module.span : 0));
        if (ring && ring_put(ring, record_event(record_kind(word & ~WORD_PORTABLE), site, word)))
            return;
    } else if (atomic_load_explicit(&foldt_dormant, memory_order_relaxed)) {
        return;
    }
    foldt_event_slowly(address, word, NULL, (uintptr_t)caller);
}

INLINE void report(unsigned kind, void *function, void *caller)
{
    uintptr_t sp = (uintptr_t)__builtin_dwarf_cfa(), here = (uintptr_t)__builtin_return_address(0);
#ifdef __x86_64__
    /* With a frame pointer, the stack pointer at entry is known, as it is to gcc's own hooks. */
    void **frame = *(void ***)__builtin_frame_address(0);
    if ((uintptr_t)frame - sp < (1 << 30) && (uintptr_t)frame % 8 == 0 && frame[1] == caller) {
        put_event(here, (uintptr_t)frame | kind, caller);
        return;
    }
#endif
    /* `function` is the one to name, since gcc leaves the hooks of an inlined function in its
     * caller. But the address of an exported function can lie in another module. */
    bool foreign =
        foldt_module.span && (uintptr_t)function - foldt_module.address >= foldt_module.span;
    put_event(foreign ? here : (uintptr_t)function, (sp & ~(uintptr_t)7) | kind | WORD_PORTABLE,
              caller);
}

static void report_call(void *function, void *caller)
{
    report(RECORD_SITE, function, caller);
}

static void report_exit(void *function, void *caller)
{
    report(RECORD_EXIT, function, caller);
}

typedef void hook(void *function, void *caller);

/* NOLINTBEGIN: the compilers chose these names. */
#ifdef __x86_64__
#pragma weak __cyg_profile_func_enter
#pragma weak __cyg_profile_func_exit
#endif
hook __cyg_profile_func_enter __attribute__((alias("report_call")));
hook __cyg_profile_func_exit __attribute__((alias("report_exit")));
__attribute__((weak)) void __sanitizer_cov_trace_pc(void);

/* The assembler pass sends the calls of the user's own -finstrument-functions here. The user's
 * hooks either replace ours in this module, or are in another. */
#define USERS_HOOK(name, ours)                                                        \
    hook foldt_users_hook_##name;                                                     \
    void foldt_users_hook_##name(void *function, void *caller)                        \
    {                                                                                 \
        static hook *volatile const linked = __cyg_profile_func_##name;               \
        static hook *_Atomic known;                                                   \
        if (!known)                                                                   \
            known = linked != ours ? linked : find_hook("__cyg_profile_func_" #name); \
        known(function, caller);                                                      \
    }

static void ignore(void *function, void *caller)
{
    (void)function, (void)caller;
}

#pragma weak dlsym

static hook *find_hook(const char *name)
{
    hook *found = dlsym ? (hook *)dlsym(RTLD_DEFAULT, name) : NULL;
    return found ? found : ignore;
}

USERS_HOOK(enter, report_call)
USERS_HOOK(exit, report_exit)

void __sanitizer_cov_trace_pc(void)
{
    uintptr_t here = (uintptr_t)__builtin_return_address(0);
    struct ring *ring = atomic_load(&foldt_offsets.for_probes) ? foldt_ring : NULL;
    if (!(ring &&
          ring_put(ring, record_note(NOTE_BLOCK, (uint32_t)(here + foldt_module.site_offset)))) &&
        !atomic_load(&foldt_dormant))
        foldt_event_slowly(here, WORD_BLOCK, NULL, 0);
}
/* NOLINTEND */
