/* The assembler pass names these personality routines in the unwind tables. */
#include "unwinding.h"

#include "events.h"
#include "jumps.h"
#include "stubs.h"

/* A C program has no unwinder, unless a library brings one. */
#pragma weak _Unwind_GetCFA
#pragma weak _Unwind_GetIP
#pragma weak _Unwind_SetGR
#pragma weak _Unwind_SetIP

#define PERSONALITY(name)                                            \
    __attribute__((visibility("hidden"))) _Unwind_Reason_Code name(  \
        __attribute__((unused)) int version, _Unwind_Action actions, \
        __attribute__((unused)) _Unwind_Exception_Class kind,        \
        __attribute__((unused)) struct _Unwind_Exception *exception, \
        struct _Unwind_Context *context)

/* The address is within the call, which may be the last instruction of its function. */
void foldt_note_unwound(struct _Unwind_Context *context)
{
    if (_Unwind_GetIP)
        foldt_event_slowly(_Unwind_GetIP(context) - 2, WORD_UNWOUND, NULL, 0);
}

PERSONALITY(foldt_personality)
{
    if (actions & _UA_CLEANUP_PHASE)
        foldt_note_unwound(context);
    return _URC_CONTINUE_UNWIND;
}

#ifdef __x86_64__

/* The unwinder resumes here, with the exception in %rax and the stub's data at %rdx. */
__asm__(".text; .weak _Unwind_Resume\n"
        "foldt_stub_landing: .cfi_startproc; .cfi_undefined %rip\n"
        "endbr64; push (%rdx); mov %rax, %rdi; jmp *_Unwind_Resume@GOTPCREL(%rip)\n"
        ".cfi_endproc");
extern const char foldt_stub_landing[] __attribute__((visibility("hidden")));

/* The words of libgcc's context, whose functions are out of reach if it is linked statically or
 * loaded late. Another unwinder's context has no stub's address there. */
#define CONTEXT_CFA 18
#define CONTEXT_IP 19

static uintptr_t stack_pointer_in(struct _Unwind_Context *context)
{
    const uintptr_t *words = (const uintptr_t *)context;
    if (_Unwind_GetCFA)
        return _Unwind_GetCFA(context);
    return words[CONTEXT_IP] - foldt_stubs.start < foldt_stubs.bytes ? words[CONTEXT_CFA] : 0;
}

/* A stub has no frame, and so its stack pointer is its caller's. But that is how an unwinder tells
 * frames apart: if the caller is to catch the exception, the unwinder stops at the stub. It is then
 * made to go on from the caller, as it does after a destructor. */
PERSONALITY(foldt_stub_personality)
{
    if (!(actions & _UA_CLEANUP_PHASE))
        return _URC_CONTINUE_UNWIND;
    foldt_note_landing(NOTE_LANDING, stack_pointer_in(context));
    if (!(actions & _UA_HANDLER_FRAME) || !_Unwind_SetIP)
        return _URC_CONTINUE_UNWIND;
    _Unwind_SetGR(context, 0, (uintptr_t)exception);
    _Unwind_SetGR(context, 1, (uintptr_t)foldt_stub_returned_to(_Unwind_GetIP(context)));
    _Unwind_SetIP(context, (uintptr_t)foldt_stub_landing);
    return _URC_INSTALL_CONTEXT;
}

#endif
