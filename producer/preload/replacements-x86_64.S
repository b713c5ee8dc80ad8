/* The functions of the C library that the preloaded producer takes the place of. Each goes on to
 * the next definition by a jump, with the stack and the registers as its caller left them. */
#include <ringbuf/layout.h>
#include <ringbuf/patch.h>

#include "hook-macros.inc"

/* Defines __real_NAME, which finds the next definition on its first call, and starts NAME. */
.macro REPLACE name
    .data
    .balign 8
.Lnext_\name:
    .quad   0
    .asciz  "\name"
    .text
    BEGIN   __real_\name
    lea     .Lnext_\name(%rip), %r11
    cmpq    $0, (%r11)
    je      look_up
    jmp     *(%r11)
    END     __real_\name
    .globl  \name
    .type   \name, @function
\name:
.Lown_\name:
    .cfi_startproc
.endm

    .text
    .type   look_up, @function
look_up:
    .cfi_startproc
    CALL_FROM_ENTRY foldt_look_up_next
    jmp     *(%r11)
    END     look_up

/* jumps.c has their wrappers. */
.irp name, JUMPING_FUNCTIONS
    REPLACE \name
    jmp     __wrap_\name
    END     \name
.endr

/* With so many arguments, the caller is the wrapper of a built module. */
    REPLACE makecontext
    cmp     $34, %edx
    jae     __real_makecontext
    jmp     __wrap_makecontext
    END     makecontext

/* These search by the file that their return address is in. */
.irp name, SEARCHING_FUNCTIONS
    REPLACE \name
    CALL_FROM_ENTRY foldt_leave_early
    jmp     __real_\name
    END     \name
.endr

    .set    .Lown__dl_debug_state, foldt_at_breakpoint
    .lcomm  .Lnext__dl_debug_state, 8

    .section .data.rel.ro, "aw"
    .balign 8
replacements:
.irp name, REPLACED_FUNCTIONS
    .quad   .Lnext_\name, .Lown_\name
.endr

/* If they are patched, their trampolines jump here, with %r11 at the next definition. */
    .text
    BEGIN   foldt_replacing_hook
    mov     -4(%r11), %eax
    shl     $4, %eax
    lea     replacements(%rip), %r10
    add     %rax, %r10
    mov     (%r10), %rax
    mov     %r11, (%rax)
    xor     %eax, %eax
    jmp     *8(%r10)
    END     foldt_replacing_hook

    .section .note.GNU-stack, "", @progbits
