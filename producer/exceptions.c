/* Tells the consumer where a C++ exception lands, to run destructors or to be caught. `foldt c++`
 * has the linker send the personality routines here (--wrap). */
#include <unwind.h>

#include "jumps.h"
#include "unwinding.h"

typedef _Unwind_Reason_Code personality(int version, _Unwind_Action actions,
                                        _Unwind_Exception_Class kind,
                                        struct _Unwind_Exception *exception,
                                        struct _Unwind_Context *context);

/* Despite its name, _Unwind_GetCFA gives the stack pointer of the frame in question, or a little
 * more after a stub: see unwinding.c. */
#define WRAP_PERSONALITY(name)                                                                 \
    personality real_##name __asm__("__real___" #name "_personality_v0");                      \
    personality wrap_##name __asm__("__wrap___" #name "_personality_v0");                      \
    _Unwind_Reason_Code wrap_##name(                                                           \
        int version, _Unwind_Action actions, _Unwind_Exception_Class kind,                     \
        struct _Unwind_Exception *exception, struct _Unwind_Context *context)                  \
    {                                                                                          \
        _Unwind_Reason_Code verdict = real_##name(version, actions, kind, exception, context); \
        if (verdict == _URC_INSTALL_CONTEXT)                                                   \
            foldt_note_landing(NOTE_LANDING, _Unwind_GetCFA(context) & ~(uintptr_t)15);        \
        else if (actions & _UA_CLEANUP_PHASE)                                                  \
            foldt_note_unwound(context);                                                       \
        return verdict;                                                                        \
    }
WRAP_PERSONALITY(gxx)
WRAP_PERSONALITY(gcc) /* for C's cleanups, and under -flto for destructors */
