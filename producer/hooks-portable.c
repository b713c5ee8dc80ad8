/* The hooks in C: those of -finstrument-functions, for clang and for CPUs other than x86-64, and
 * the one of -fsanitize-coverage=trace-pc, for basic blocks. */
#include "runtime.h"

#define INLINE __attribute__((always_inline)) static inline

INLINE void put_event(uintptr_t address, uintptr_t word, void *caller)
{
    uint64_t bias = atomic_load_explicit(&foldt_bias.for_hooks, memory_order_acquire);
    if (bias) {
        struct ring *ring = foldt_ring;
        uint32_t site = (uint32_t)(address + bias + (word & WORD_PORTABLE ? foldt_module.span : 0));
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

/* NOLINTBEGIN: the compilers chose these names. */
void __cyg_profile_func_enter(void *function, void *caller);
void __cyg_profile_func_exit(void *function, void *caller);
__attribute__((weak)) void __sanitizer_cov_trace_pc(void);

void __cyg_profile_func_enter(void *function, void *caller)
{
    report(RECORD_SITE, function, caller);
}

void __cyg_profile_func_exit(void *function, void *caller)
{
    report(RECORD_EXIT, function, caller);
}

void __sanitizer_cov_trace_pc(void)
{
    uintptr_t here = (uintptr_t)__builtin_return_address(0);
    struct ring *ring = atomic_load(&foldt_bias.for_probes) ? foldt_ring : NULL;
    if (!(ring && ring_put(ring, record_note(NOTE_BLOCK, (uint32_t)(here + foldt_module.bias)))) &&
        !atomic_load(&foldt_dormant))
        foldt_event_slowly(here, RECORD_NOTE, NULL, 0);
}
/* NOLINTEND */
