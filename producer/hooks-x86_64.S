/* The hooks that gcc calls first and last in a function (-mfentry -minstrument-return=call): they
 * are ring_put(), by hand.
 *
 * Only the flags change, and on entry %r10 and %r11, which are dead there: gcc saves a static chain
 * itself. The function has no frame at either point, so the red zone is ours. */
#include <ringbuf/layout.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>

/* In struct bias_page. */
#define FOR_HOOKS foldt_bias
#define FOR_PLANNED_HOOKS foldt_bias+16
#define LASTING foldt_bias+36

/* Before a tail jump any register may be live. Saving two costs less than reading the code to see
 * whether a `ret` follows. */
.macro SAVE kind
.if \kind == RECORD_EXIT
    mov     %r10, -8(%rsp)
    mov     %r11, -16(%rsp)
.endif
.endm

.macro RESTORE kind
.if \kind == RECORD_EXIT
    mov     -8(%rsp), %r10
    mov     -16(%rsp), %r11
.endif
.endm

/* An exit's stack pointer says enough, unless a plan goes with its site. */
.macro PUT kind, with_site
#ifdef FOR_EXECUTABLE
    mov     %fs:foldt_ring@tpoff, %r10
#else
    mov     foldt_ring@gottpoff(%rip), %r10
    mov     %fs:(%r10), %r10
#endif
    test    %r10, %r10
    jz      4f
    mov     $8, %r11d
    xadd    %r11d, RING_CURSOR(%r10)
    cmp     $STAGE_BYTES, %r11d
    jae     4f
    add     %r10, %r11
.if \with_site
    mov     (%rsp), %r10
    add     LASTING(%rip), %r10d
    mov     %r10d, RING_STAGE + 4(%r11)
.endif
    lea     \kind(%rsp), %r10d
    and     %r10d, RING_STAGE(%r11)
    jz      1f
    RESTORE \kind
    ret
.endm

.macro HOOK name, kind
    .globl  \name
    .hidden \name
    .type   \name, @function
    .p2align 6
\name:
    .cfi_startproc
    cmpq    $0, FOR_HOOKS(%rip)
    je      2f
    SAVE    \kind
    PUT     \kind, (\kind == RECORD_SITE)

2:  cmpb    $0, foldt_dormant(%rip)
    je      5f
    ret

    /* Some functions have more to send. The others pay for this one look-up. */
5:  cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      3f
    SAVE    \kind
    mov     (%rsp), %r11
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    cmpq    $PLAN_NOTHING, (%r10, %r11, 8)
    jne     4f
    PUT     \kind, 1

1:  decq    RING_STAGE + STAGE_BYTES(%r11)
4:  RESTORE \kind
3:  movq    $\kind, -16(%rsp)
    jmp     slowly
    .cfi_endproc
    .size   \name, . - \name
.endm

    .text
    HOOK    __fentry__, RECORD_SITE
    HOOK    __return__, RECORD_EXIT

/* Calls foldt_event_slowly() on an aligned stack, with a `struct registers` and the kind that
 * the hook left in the red zone. The producer's C code keeps to the general registers. */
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
    sub     $64, %rsp
.irp number, 0, 1, 2, 3, 4, 5, 6, 7
    movq    %xmm\number, 8 * \number(%rsp)
.endr
    mov     %rsp, %rdx
    xor     %ecx, %ecx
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
