/* The hooks that gcc calls first and last in a function (-mfentry -minstrument-return=call): they
 * are foldt_event() and ring_put(), by hand.
 *
 * Every register but the flags may be live. The exceptions are r11 and r10 on entry, where gcc
 * saves a static chain itself; on return they may hold the target of a tail jump. The function has
 * no frame at either point, so the red zone is ours. */
#include <ringbuf/layout.h>
#include <ringbuf/record.h>

.macro SAVE keep
    mov     %rax, -8(%rsp)
    mov     %rcx, -16(%rsp)
    mov     %rdx, -24(%rsp)
.if \keep
    mov     %r10, -32(%rsp)
    mov     %r11, -40(%rsp)
.endif
.endm

.macro RESTORE keep
    mov     -8(%rsp), %rax
    mov     -16(%rsp), %rcx
    mov     -24(%rsp), %rdx
.if \keep
    mov     -32(%rsp), %r10
    mov     -40(%rsp), %r11
.endif
.endm

.macro HOOK name, kind, keep
    .globl  \name
    .hidden \name
    .type   \name, @function
    .p2align 6
\name:
    .cfi_startproc
    cmpq    $0, foldt_bias(%rip)
    je      2f
    SAVE    \keep
    mov     foldt_ring@gottpoff(%rip), %rcx
    mov     %fs:(%rcx), %rcx
    test    %rcx, %rcx
    jz      1f
    mov     RING_CURSOR(%rcx), %rax
    mov     (%rsp), %r11
    add     foldt_bias(%rip), %r11d
    shl     $32, %r11
    lea     \kind(%rsp), %edx
    or      %rdx, %r11
    /* The next cursor does not come from %rax: waiting for cmpxchg would cost a third more. */
    movzwl  %ax, %r10d
    lea     8(%rax), %rdx
    xor     %r10, %rax
    cmpxchg %r11, RING_STAGE(%rcx, %r10)
    jne     1f
    mov     %rdx, RING_CURSOR(%rcx)
    RESTORE \keep
    ret
1:  RESTORE \keep
    jmp     3f
2:  cmpb    $0, foldt_dormant(%rip)
    je      3f
    ret
3:  movq    $\kind, -16(%rsp)
    jmp     slowly
    .cfi_endproc
    .size   \name, . - \name
.endm

    .text
    HOOK    __fentry__, RECORD_CALL, 0
    HOOK    __return__, RECORD_EXIT, 1

/* Calls foldt_event_slowly() on an aligned stack, with the kind that the hook left in the red zone.
 * The producer's C code keeps to the general registers. */
    .type   slowly, @function
slowly:
    .cfi_startproc
    push    %rbp
    .cfi_def_cfa_offset 16
    .cfi_offset %rbp, -16
    mov     %rsp, %rbp
    .cfi_def_cfa_register %rbp
    sub     $8, %rsp
.irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push    %\register
.endr
    and     $-16, %rsp
    mov     8(%rbp), %rdi
    lea     8(%rbp), %rsi
    or      -8(%rbp), %rsi
    call    foldt_event_slowly
    lea     -80(%rbp), %rsp
.irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop     %\register
.endr
    leave
    .cfi_def_cfa %rsp, 8
    ret
    .cfi_endproc
    .size   slowly, . - slowly

/* Marks the object as fit for -fcf-protection. The linker makes every call to a hidden symbol
 * direct, so the hooks need no endbr64. */
#include <cet.h>

    .section .note.GNU-stack, "", @progbits
