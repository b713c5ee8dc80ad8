/* The hooks of patched functions, which change only the flags. patched.c says what they record. */
#include <ringbuf/layout.h>
#include <ringbuf/patch.h>
#include <ringbuf/record.h>

#include "hook-macros.inc"
#include "patched.h"

#define BODY -8(%rsp) /* where a stub looks for it */
#define SAVED_R11 -16(%rsp)
#define STUB -24(%rsp) /* where the slow path has its kind */
#define SAVED_R10 -32(%rsp)
#define SAVED_RAX -40(%rsp)
#define TRIES -48(%rsp)

/* Of the stub at %rax, whose distance is in %r11. */
#define STUB_PLAN 19(%rax, %r11)

.macro RESTORE
    mov     SAVED_RAX, %rax
    mov     SAVED_R10, %r10
    mov     SAVED_R11, %r11
.endm

/* Goes on from FIRST_STUB. Jumps to 7 with the right stub, or to 4. */
.macro NEXT_STUBS
    movl    $STUB_TRIES - 1, TRIES
3:  add     $16, %rax
    movslq  7(%rax), %r11
    cmp     %r10, 11(%rax, %r11)
    je      7b
    decl    TRIES
    jnz     3b
    jmp     4f
.endm

/* A second record of the same tail call does no harm, so the slow path may start afresh. */
.macro PUT_TAIL
    RESERVE
    and     %esp, RING_STAGE(%r10, %r11)
    jz      1f
.endm

    .text
/* A trampoline jumps here, having saved %r11 and pointed it to the body. */
    BEGIN   foldt_patched_entry
    mov     %r11, BODY
    mov     %r10, SAVED_R10
    mov     %rax, SAVED_RAX
    cmpq    $0, FOR_HOOKS(%rip)
    je      5f
    cmpb    $0, foldt_has_built_modules(%rip)
    jne     4f
    testb   $PATCHED_CALLS_ONLY, MODE(%rip)
    jnz     2f
    FIRST_STUB
    jne     6f
7:  mov     %rax, STUB
    mov     BODY, %rax
    mov     -4(%rax), %eax
    RESERVE
    mov     %eax, RING_STAGE + 4(%r10, %r11)
    lea     RECORD_SITE - 8(%rsp), %eax
    and     %eax, RING_STAGE(%r10, %r11)
    jz      1f
    RESTORE
8:  cmpq    $0, STUB
    je      9f
    .cfi_remember_state
    add     $8, %rsp
    .cfi_def_cfa_offset 0
    jmp     *-32(%rsp)
    .cfi_restore_state
9:  jmp     *BODY

    /* The return address is a stub already, or its stub is not the first that it hashes to. */
6:  mov     %r10, %r11
    sub     foldt_stubs(%rip), %r11
    cmp     foldt_stubs + STUBS_BYTES(%rip), %r11
    jb      6f
    NEXT_STUBS
6:  lea     -4(%r10), %rax
    movslq  7(%rax), %r11
    cmpq    $0, STUB_PLAN
    je      4f
    PUT_TAIL
2:  xor     %eax, %eax
    jmp     7b

5:  cmpb    $0, foldt_dormant(%rip)
    je      4f
    RESTORE
    jmp     9b

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  RESTORE
    CALL_FROM_ENTRY foldt_enter_patched
    jmp     8b
    END     foldt_patched_entry

/* A stub jumps here, having pushed the return address. */
    BEGIN   foldt_patched_return
    cmpq    $0, FOR_HOOKS(%rip)
    je      5f
    mov     %r11, SAVED_R11
    mov     %r10, SAVED_R10
    mov     %rax, SAVED_RAX
    FIRST_STUB
    jne     6f
7:  cmpq    $0, STUB_PLAN
    lea     RECORD_EXIT - 8(%rsp), %eax
    jne     2f
8:  RESERVE
    and     %eax, RING_STAGE(%r10, %r11)
    jz      1f
    RESTORE
    ret

2:  PUT_TAIL
    add     $TAIL_OFFSET, %eax
    jmp     8b

6:  NEXT_STUBS

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  RESTORE
5:  cmpb    $0, foldt_dormant(%rip)
    jne     9f
    CALL_FROM_ENTRY foldt_leave_patched
9:  ret
    END     foldt_patched_return

    .section .note.GNU-stack, "", @progbits
