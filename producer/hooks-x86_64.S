/* The hooks that a function calls first and last: ring_put(), in assembly.
 *
 * Only the flags change, and in __fentry__ %r10 and %r11, which are dead there under gcc: it saves
 * a static chain itself. The function has no frame at either point, so the red zone is ours. */
#include <ringbuf/layout.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>

#include "hooks.h"

/* In struct offset_page. */
#define FOR_HOOKS foldt_offsets
#define FOR_PLANNED_HOOKS foldt_offsets+16
#define LASTING foldt_offsets+36

/* Before a tail jump any register may be live. Saving two costs less than reading the code to see
 * whether a `ret` follows. */
.macro SAVE saves
.if \saves
    mov     %r10, -8(%rsp)
    mov     %r11, -16(%rsp)
.endif
.endm

.macro RESTORE saves
.if \saves
    mov     -8(%rsp), %r10
    mov     -16(%rsp), %r11
.endif
.endm

.macro BEGIN name
    .globl  \name
    .hidden \name
    .type   \name, @function
    .p2align 6
\name:
    .cfi_startproc
.endm

.macro END name
    .cfi_endproc
    .size   \name, . - \name
.endm

/* Appends a record. An exit needs its site only for a plan. Jumps to 4 if there is no room, and to
 * 1 if the slot is void. */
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
.endm

.macro HOOK name, kind, saves
    BEGIN   \name
    cmpq    $0, FOR_HOOKS(%rip)
    je      2f
    SAVE    \saves
    PUT     \kind, (\kind == RECORD_SITE)
    RESTORE \saves
    ret

2:  cmpb    $0, foldt_dormant(%rip)
    je      5f
    ret

    /* Some functions have more to send. The others pay for this one look-up. */
5:  cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      3f
    SAVE    \saves
    mov     (%rsp), %r11
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    cmpq    $PLAN_NOTHING, (%r10, %r11, 8)
    jne     4f
    PUT     \kind, 1
    RESTORE \saves
    ret

1:  decq    RING_STAGE + STAGE_BYTES(%r11)
4:  RESTORE \saves
3:  movq    $\kind, -16(%rsp)
    jmp     slowly
    END     \name
.endm

/* A hook that has no quick path. */
.macro SLOW_HOOK name, kind
    BEGIN   \name
    cmpb    $0, foldt_dormant(%rip)
    je      1f
    ret
1:  movq    $\kind, -16(%rsp)
    jmp     slowly
    END     \name
.endm

    .text
    HOOK    __fentry__, RECORD_SITE, 0
    HOOK    __return__, RECORD_EXIT, 1
    HOOK    foldt_enter, RECORD_SITE, 1
    SLOW_HOOK foldt_leave_naked, HOOK_NAKED_EXIT
    SLOW_HOOK foldt_boost_jump, HOOK_BOOST_JUMP
    SLOW_HOOK foldt_boost_make, HOOK_BOOST_MAKE

/* Called after setjmp and vfork, whose second return may come from code not linked by foldt cc. */
    BEGIN   foldt_landed
    test    %eax, %eax
    jz      1f
    cmpb    $0, foldt_dormant(%rip)
    je      2f
1:  ret
2:  movq    $HOOK_LANDED, -16(%rsp)
    jmp     slowly
    END     foldt_landed

/* A tail call's detour jumps here, having saved %r11 at -16(%rsp) and pointed it to where the tail
 * call goes on: see <ringbuf/stubs.h>. It looks for the stub as stubs.c does, but adds none. */
#define SAVED_R10 -8(%rsp)
#define SAVED_R11 -16(%rsp)
#define SAVED_RAX -24(%rsp)
#define CONTINUATION -32(%rsp)
#define TARGET -40(%rsp)

    BEGIN   foldt_tail_call
    cmpb    $0, foldt_dormant(%rip)
    jne     9f
    mov     %r10, SAVED_R10
    mov     %rax, SAVED_RAX
    mov     %r11, CONTINUATION
    cmpq    $0, FOR_HOOKS(%rip)
    jne     2f
    cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      4f
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    cmpq    $PLAN_NOTHING, (%r10, %r11, 8)
    jne     4f

2:  lea     __start_foldt_stubs(%rip), %r10
    lea     __stop_foldt_stubs(%rip), %r11
    sub     %r10, %r11
    mov     (%rsp), %rax
    sub     %r10, %rax
    cmp     %r11, %rax
    jb      6f
    imul    $STUB_HASH, (%rsp), %eax
    sub     $16 * STUB_TRIES, %r11
    imul    %r11, %rax
    shr     $32, %rax
    and     $-16, %rax
    add     %r10, %rax
    mov     (%rsp), %r10
    mov     $STUB_TRIES, %r11d
    mov     %r11, TARGET
3:  movslq  7(%rax), %r11
    cmp     %r10, 11(%rax, %r11)
    je      7f
    add     $16, %rax
    decl    TARGET
    jnz     3b
    jmp     4f

6:  xor     %eax, %eax
7:  PUT     RECORD_TAIL, 0
    mov     %rax, TARGET
    mov     SAVED_R10, %r10
    mov     SAVED_RAX, %rax
    mov     CONTINUATION, %r11
8:  cmpq    $0, TARGET
    je      9f
    .cfi_remember_state
    add     $8, %rsp
    .cfi_def_cfa_offset 0
    notrack jmp *-48(%rsp)
    .cfi_restore_state
9:  notrack jmp *%r11

1:  decq    RING_STAGE + STAGE_BYTES(%r11)
4:  mov     SAVED_R10, %r10
    mov     SAVED_RAX, %rax
    mov     CONTINUATION, %r11
    /* The slow path gets a `struct tail_frame`. */
    sub     $40, %rsp
    .cfi_def_cfa_offset 48
    movq    $HOOK_TAIL_CALL, -24(%rsp)
    call    slowly
    add     $40, %rsp
    .cfi_def_cfa_offset 8
    jmp     8b
    END     foldt_tail_call

/* A stub jumps here with %r11 at its data. Once the return address is pushed, this is like any
 * other hook, except for the stack pointer in its record. */
    BEGIN   foldt_tail_return
    .cfi_def_cfa_offset 0
    .cfi_escape 0x10, 16, 2, 0x7b, 0 /* the return address is at (%r11) */
    push    (%r11)
    .cfi_def_cfa_offset 8
    .cfi_offset %rip, -8
    cmpq    $0, FOR_HOOKS(%rip)
    jne     2f
    cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      3f
    cmpq    $PLAN_NOTHING, 8(%r11)
    ja      3f
2:  SAVE    1
    PUT     RECORD_EXIT, 0
    mov     SAVED_R10, %r10
    ret

1:  decq    RING_STAGE + STAGE_BYTES(%r11)
4:  RESTORE 1
3:  cmpb    $0, foldt_dormant(%rip)
    jne     5f
    movq    $HOOK_TAIL_RETURN, -24(%rsp)
    call    slowly
5:  ret
    END     foldt_tail_return

.hidden __start_foldt_stubs, __stop_foldt_stubs

/* Calls foldt_hook_slowly() on an aligned stack, with a `struct registers` and the kind that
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
    mov     %rsp, %rdi
    and     $-16, %rsp
    call    foldt_hook_slowly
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
