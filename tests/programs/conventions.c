/* Calls functions that promise to keep more registers than the ABI asks, with every one in use.
 * Exits with 1 if one has changed. */
#include <stdio.h>

#include "witness.h"

static volatile long counter;

#define SAVING __attribute__((no_caller_saved_registers, target("general-regs-only"), used))

SAVING TRACED static void adds(long a, long b)
{
    counter = counter * a + b / (counter | 1);
}

#ifdef __clang__
SAVING TRACED static void stores(void)
{
    counter = 1;
}
#endif

#if defined(__clang__) && defined(WITH_CONVENTION)
__attribute__((preserve_most, used)) TRACED static void mostly(void)
{
    counter = 2;
}
#endif

/* Only assembly can be sure to have a value in each register. */
#define CALL(function, registers)                                                     \
    __asm__ volatile("sub $128, %%rsp; .irp r, " registers "; mov $77, %%\\r; .endr;" \
                     "call " #function "; add $128, %%rsp;"                           \
                     ".irp r, " registers "; xor $77, %%\\r; or %%\\r, %0; .endr"     \
                     : "+b"(changed)                                                  \
                     :                                                                \
                     : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "memory")

int main(void)
{
    long changed = 0;
    for (int i = 0; i < 5000; i++) {
        CALL(adds, "rax, rcx, rdx, r8, r9, r10, r11");
#ifdef __clang__
        CALL(stores, "rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11");
#ifdef WITH_CONVENTION
        CALL(mostly, "rcx, rdx, rsi, rdi, r8, r9, r10");
#endif
#endif
    }
    printf("%ld\n", changed);
    return changed != 0;
}
