/* Saves and restores the vector registers. */
#include "registers.h"

#ifdef __x86_64__

#include <cpuid.h>

/* x87, SSE, AVX and AVX-512: all that can carry an argument or a result. */
#define COMPONENTS 0xe7
#define LEGACY_BYTES 512
#define HEADER_BYTES 64
#define XSAVE_BYTES 2688 /* to the end of AVX-512's last component */

static bool has_xsave;

void foldt_measure_registers(void)
{
    unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
    __cpuid(1, eax, ebx, ecx, edx);
    has_xsave = ecx & bit_OSXSAVE;
}

void foldt_call_preserving_vectors(void (*function)(void))
{
    _Alignas(64) volatile uint64_t saved[XSAVE_BYTES / 8];
    if (has_xsave) {
        for (size_t i = 0; i < HEADER_BYTES / 8; i++)
            saved[LEGACY_BYTES / 8 + i] = 0;
        __asm__ volatile("xsave64 %0" : "+m"(saved) : "a"(COMPONENTS), "d"(0) : "memory");
        function();
        __asm__ volatile("xrstor64 %0" : : "m"(saved), "a"(COMPONENTS), "d"(0) : "memory");
    } else {
        __asm__ volatile("fxsave64 %0" : "=m"(saved) : : "memory");
        function();
        __asm__ volatile("fxrstor64 %0" : : "m"(saved) : "memory");
    }
}

#else

/* The portable hooks are ordinary functions, around which the compiler saves what is live. */

void foldt_measure_registers(void)
{
}

void foldt_call_preserving_vectors(void (*function)(void))
{
    function();
}

#endif
