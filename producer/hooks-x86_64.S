/* The hooks that gcc calls first and last in a function (-mfentry -minstrument-return=call): they
 * are foldt_event() and ring_put(), by hand.
 *
 * The function has no frame at either point, so the red zone is ours. Saving registers is the
 * greatest cost, so each hook uses those that are dead in every calling convention. */
#include <ringbuf/layout.h>
#include <ringbuf/record.h>

.macro BEGIN name
    .globl  \name
    .hidden \name
    .type   \name, @function
    .p2align 6
\name:
    .cfi_startproc
    cmpq    $0, foldt_bias(%rip)
    je      2f
.endm

/* Appends the event whose address is in %r11, or jumps to label 1. Clobbers %rax,
 * %rcx, %r10, %r11 and a fifth register. */
.macro PUT kind, fifth, fifth32
#ifdef FOR_EXECUTABLE
    mov     %fs:foldt_ring@tpoff, %rcx
#else
    mov     foldt_ring@gottpoff(%rip), %rcx
    mov     %fs:(%rcx), %rcx
#endif
    test    %rcx, %rcx
    jz      1f
    mov     RING_CURSOR(%rcx), %rax
    add     foldt_bias(%rip), %r11d
    shl     $32, %r11
    lea     \kind(%rsp), \fifth32
    or      \fifth, %r11
    /* The next cursor does not come from %rax: waiting for cmpxchg would cost a third more. */
    movzwl  %ax, %r10d
    lea     8(%rax), \fifth
    xor     %r10, %rax
    cmpxchg %r11, RING_STAGE(%rcx, %r10)
    jne     1f
    mov     \fifth, RING_CURSOR(%rcx)
.endm

.macro END name, kind
    jmp     3f
2:  cmpb    $0, foldt_dormant(%rip)
    je      3f
    ret
3:  movq    $\kind, -16(%rsp)
    jmp     slowly
    .cfi_endproc
    .size   \name, . - \name
.endm

.macro RESTORE_ARGUMENTS
    mov     -8(%rsp), %rax
    mov     -16(%rsp), %rcx
    mov     -24(%rsp), %rdx
.endm

    .text

/* Only %r11 and %r10 are dead: gcc saves a static chain itself. */
    BEGIN   __fentry__
    mov     %rax, -8(%rsp)
    mov     %rcx, -16(%rsp)
    mov     %rdx, -24(%rsp)
    mov     (%rsp), %r11
    PUT     RECORD_CALL, %rdx, %edx
    RESTORE_ARGUMENTS
    ret
1:  RESTORE_ARGUMENTS
    END     __fentry__, RECORD_CALL

/* Before a `ret`, %rcx and %r8 to %r11 are dead. Before a tail jump nothing is, and the slow path
 * saves it all. */
    BEGIN   __return__
    mov     %r11, -8(%rsp)
    mov     (%rsp), %r11
    cmpb    $0xc3, (%r11)
    jne     4f
    mov     %rax, %r8
    PUT     RECORD_EXIT, %r9, %r9d
    mov     %r8, %rax
    ret
1:  mov     %r8, %rax
4:  mov     -8(%rsp), %r11
    END     __return__, RECORD_EXIT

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
