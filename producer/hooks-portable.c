/* The hooks of -finstrument-functions, for clang and for CPUs other than x86-64. */
#include "runtime.h"

/* NOLINTBEGIN: the compilers chose these names. */
void __cyg_profile_func_enter(void *function, void *caller);
void __cyg_profile_func_exit(void *function, void *caller);

/* `function` is the one to name, since gcc leaves the hooks of an inlined function in its caller.
 * But the address of an exported function can lie in another module; the hook's own return address
 * never does. */
static inline void report(unsigned kind, void *function, void *return_address, void *sp)
{
    uintptr_t span = foldt_module.span;
    bool foreign = span && (uintptr_t)function - foldt_module.address >= span;
    foldt_event(kind, (uintptr_t)(foreign ? return_address : function), (uintptr_t)sp, true);
}

void __cyg_profile_func_enter(void *function, void *caller)
{
    (void)caller;
    report(RECORD_SITE, function, __builtin_return_address(0), __builtin_dwarf_cfa());
}

void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)caller;
    report(RECORD_EXIT, function, __builtin_return_address(0), __builtin_dwarf_cfa());
}
/* NOLINTEND */
