/* The hooks that a function calls first and last: ring_put(), in assembly.
 *
 * Only the flags change, and the registers that are dead where the assembler pass puts each hook:
 * %r10 and %r11 in __fentry__, those and %rax in foldt_compact_entry, and %r8 to %r11 in
 * foldt_inline_exit. The function has no frame at these points, so the red zone is ours. */
#include <ringbuf/blocks.h>
#include <ringbuf/inline_sites.h>
#include <ringbuf/layout.h>
#include <ringbuf/plan.h>
#include <ringbuf/record.h>

#include "hook-macros.inc"
#include "hooks.h"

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

/* Appends a record. An exit needs its site only for a plan. Jumps to 1 if the slot is void. */
.macro PUT kind, with_site
    RESERVE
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

/* Goes on if the plan in %r10 asks for the time alone, and the counter can give it; else jumps to 4.
 * It reads the time as stamps.c does, and leaves its note in %rax. It changes %r10 and %r11. */
.macro READ_TIME
    btr     $PLAN_TIME_BIT, %r10
    cmp     $PLAN_NOTHING, %r10
    jne     4f
    cmpq    $0, CLOCK_RATE(%rip)
    je      4f
    mov     RING_COUNT(%rip), %r10
    cmpl    $1, (%r10)
    je      9f
    lfence
9:  mov     %rdx, %r11
    rdtsc
    shl     $32, %rdx
    or      %rdx, %rax
    sub     CLOCK_ORIGIN(%rip), %rax
    mulq    CLOCK_RATE(%rip)
    shrd    $32 - 8, %rdx, %rax
    mov     $TIME_TAG, %al
    mov     %r11, %rdx
.endm

/* Appends the record that a register holds, and changes that. */
.macro PUT_FROM whole, half
    RESERVE
    ror     $32, \whole
    mov     \half, RING_STAGE + 4(%r10, %r11)
    shr     $32, \whole
    and     \half, RING_STAGE(%r10, %r11)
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
/* The entry hook of a function that has %rax, %r10 and %r11 to spare. */
    BEGIN   foldt_compact_entry
    mov     (%rsp), %rax
    add     FOR_HOOKS(%rip), %rax
    jns     2f
3:  RESERVE
    mov     %eax, RING_STAGE + 4(%r10, %r11)
    lea     RECORD_SITE(%rsp), %eax
    and     %eax, RING_STAGE(%r10, %r11)
    jz      1f
    ret

2:  cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      5f
    mov     (%rsp), %r11
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    mov     (%r10, %r11, 8), %r10
    cmp     $PLAN_NOTHING, %r10
    je      6f
    cmp     $PLAN_NOTHING | PLAN_CALLER, %r10
    je      7f
    READ_TIME
    PUT_FROM %rax, %eax
    jmp     6f

    /* The call site goes in one note, if it is in this module and no stub. */
7:  mov     8(%rsp), %rax
    sub     foldt_near_callers(%rip), %rax
    cmp     foldt_near_callers + 8(%rip), %rax
    jae     4f
    RESERVE
    lea     RECORD_SITE(%rsp), %eax
    mov     %eax, RING_STAGE + 4(%r10, %r11)
    mov     8(%rsp), %eax
    add     LASTING(%rip), %eax
    shl     $8, %eax
    or      $NEAR_CALLER_TAG, %eax
    and     %eax, RING_STAGE(%r10, %r11)
    jz      1f
6:  mov     (%rsp), %eax
    add     LASTING(%rip), %eax
    jmp     3b

5:  cmpb    $0, foldt_dormant(%rip)
    je      4f
    ret

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  movq    $RECORD_SITE, -16(%rsp)
    jmp     slowly
    END     foldt_compact_entry
    .org    foldt_compact_entry + COMPACT_ENTRY_BEFORE_HOOK

    HOOK    __fentry__, RECORD_SITE, 0
    HOOK    __return__, RECORD_EXIT, 1
    HOOK    foldt_enter, RECORD_SITE, 1
    SLOW_HOOK foldt_leave_naked, HOOK_NAKED_EXIT
    SLOW_HOOK foldt_boost_jump, HOOK_BOOST_JUMP
    SLOW_HOOK foldt_boost_make, HOOK_BOOST_MAKE

/* An inline entry calls this for every case but the usual one. */
    BEGIN   foldt_inline_entry
    jnz     foldt_compact_entry
    test    %r10, %r10
    jz      foldt_compact_entry
    decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
    jmp     foldt_compact_entry
    END     foldt_inline_entry

/* An inline exit jumps here with its site in %r8. */
    BEGIN   foldt_inline_exit
    cmpq    $0, FOR_HOOKS(%rip)
    je      2f
3:  RESERVE
    lea     RECORD_EXIT - 8(%rsp), %r9d
    and     %r9d, RING_STAGE(%r10, %r11)
    jz      1f
    ret

2:  cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      5f
    mov     %r8, %r11
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    mov     (%r10, %r11, 8), %r10
    cmp     $PLAN_NOTHING, %r10
    je      3b
    mov     %rax, %r9
    READ_TIME
    xchg    %rax, %r9
    PUT_FROM %r9, %r9d
    jmp     3b

5:  cmpb    $0, foldt_dormant(%rip)
    je      4f
    ret

    /* The site stands where a hook's return address would, so an unwinder finds the function. */
1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  push    %r8
    movq    $RECORD_EXIT, -16(%rsp)
    jmp     slowly_from_site
    END     foldt_inline_exit

/* See <ringbuf/blocks.h>. The first changes %rcx, %r10 and %r11. */
.macro BLOCK_HOOK name, saves
    BEGIN   \name
    cmpq    $0, FOR_PROBES(%rip)
    je      2f
    SAVE    \saves
.if \saves
    mov     %rcx, -24(%rsp)
.endif
    RESERVE
    mov     (%rsp), %ecx
    add     LASTING(%rip), %ecx
    shl     $8, %rcx
    or      $BLOCK_TAG, %rcx
    rol     $32, %rcx
    mov     %ecx, RING_STAGE + 4(%r10, %r11)
    shr     $32, %rcx
    and     %ecx, RING_STAGE(%r10, %r11)
.if \saves
    mov     -24(%rsp), %rcx
.endif
    jz      1f
    RESTORE \saves
    ret

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  RESTORE \saves
2:  jmp     foldt_block_slowly
    END     \name
.endm

    BLOCK_HOOK foldt_block, 0
    .org    foldt_block + SAVING_BLOCK_AFTER_HOOK
    BLOCK_HOOK foldt_saving_block, 1
    SLOW_HOOK foldt_block_slowly, HOOK_BLOCK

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
    mov     %r10, SAVED_R10
    mov     %rax, SAVED_RAX
    mov     %r11, CONTINUATION
    cmpq    $0, FOR_HOOKS(%rip)
    je      5f

2:  HASH    (%rsp)
    add     foldt_stubs(%rip), %rax
    mov     (%rsp), %r10
    movslq  7(%rax), %r11
    cmp     %r10, 11(%rax, %r11)
    jne     6f
7:  mov     %rax, TARGET
    RESERVE
    and     %esp, RING_STAGE(%r10, %r11)
    jz      1f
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

    /* The return address is a stub already, or its stub is not the first that it hashes to. */
6:  mov     %r10, %r11
    sub     foldt_stubs(%rip), %r11
    cmp     foldt_stubs + STUBS_BYTES(%rip), %r11
    jae     3f
    xor     %eax, %eax
    jmp     7b
3:  movl    $STUB_TRIES - 1, TARGET
3:  add     $16, %rax
    movslq  7(%rax), %r11
    cmp     %r10, 11(%rax, %r11)
    je      7b
    decl    TARGET
    jnz     3b
    jmp     4f

5:  cmpb    $0, foldt_dormant(%rip)
    jne     9b
    cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      4f
    shr     $2, %r11
    mov     foldt_plans(%rip), %r10
    cmpq    $PLAN_NOTHING, (%r10, %r11, 8)
    je      2b
    jmp     4f

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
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
    je      6f
2:  SAVE    1
    RESERVE
    mov     %rax, SAVED_RAX
    lea     RECORD_EXIT(%rsp), %eax
    and     %eax, RING_STAGE(%r10, %r11)
    mov     SAVED_RAX, %rax
    jz      1f
    mov     SAVED_R10, %r10
    ret

6:  cmpq    $0, FOR_PLANNED_HOOKS(%rip)
    je      3f
    cmpq    $PLAN_NOTHING, 8(%r11)
    jbe     2b
    jmp     3f

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  RESTORE 1
3:  cmpb    $0, foldt_dormant(%rip)
    jne     5f
    movq    $HOOK_TAIL_RETURN, -24(%rsp)
    call    slowly
5:  ret
    END     foldt_tail_return

.macro SLOWLY name, pushed
    .type   \name, @function
\name:
    .cfi_startproc
    CALL_C  foldt_hook_slowly
.if \pushed
    add     $8, %rsp
.endif
    ret
    .cfi_endproc
    .size   \name, . - \name
.endm

    SLOWLY  slowly, 0
    SLOWLY  slowly_from_site, 1

/* Marks the object as fit for -fcf-protection. The linker makes every call to a hidden symbol
 * direct, so the hooks need no endbr64. */
#include <cet.h>

    .section .note.GNU-stack, "", @progbits
