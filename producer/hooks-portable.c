/* The hooks of -finstrument-functions, for clang and for CPUs other than x86-64. */
#include "runtime.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): the compilers chose these names. */
void __cyg_profile_func_enter(void *function, void *caller);
void __cyg_profile_func_exit(void *function, void *caller);

/* `function` is the one to name, since gcc leaves the hooks of an inlined function in its caller.
 * But the address of an exported function can lie in another module; the hook's own return address
 * never does. */
static inline uintptr_t site_of(void *function, void *return_address)
{
    bool foreign = foldt_module.span && (uintptr_t)function - foldt_module.address >= foldt_module.span;
    return (uintptr_t)(foreign ? return_address : function);
}

void __cyg_profile_func_enter(void *function, void *caller)
{
    (void)caller;
    foldt_event(RECORD_ENTER, site_of(function, __builtin_return_address(0)),
                (uintptr_t)__builtin_dwarf_cfa());
}

void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)caller;
    foldt_event(RECORD_LEAVE, site_of(function, __builtin_return_address(0)),
                (uintptr_t)__builtin_dwarf_cfa());
}
/* NOLINTEND(bugprone-reserved-identifier) */
