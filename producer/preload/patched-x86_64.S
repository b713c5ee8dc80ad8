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

/* Of the stub whose data is at %r11. */
#define STUB_PLAN 8(%r11)

/* Points %r11 to the data of the stub that is %rax bytes from the first. */
.macro FIND_DATA
    mov     %rax, %r11
    shr     %r11
    add     %rax, %r11
    add     foldt_stubs + STUBS_DATA(%rip), %r11
.endm

/* Puts the return address in %r10, and the distance to its near stub in %rax. Sets the flags for
 * `je` if that stub serves it. */
.macro NEAR_STUB
    mov     (%rsp), %r10
    mov     %r10d, %eax
    and     $NEAR_STUB_BYTES - 16, %eax
    FIND_DATA
    cmp     %r10, (%r11)
.endm

.macro RESTORE
    mov     SAVED_RAX, %rax
    mov     SAVED_R10, %r10
    mov     SAVED_R11, %r11
.endm

/* Goes on from NEAR_STUB, as stubs.c does. Jumps to 7 with the right stub, or to 4. */
.macro HASHED_STUBS
    HASH    %r10d
    add     $NEAR_STUB_BYTES, %rax
    FIND_DATA
    movl    $STUB_TRIES, TRIES
3:  cmp     %r10, (%r11)
    je      7b
    add     $16, %rax
    add     $24, %r11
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
    NEAR_STUB
    jne     6f
7:  add     foldt_stubs(%rip), %rax
.Lcall:
    mov     %rax, STUB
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

    /* The return address is a stub already, or its near stub is taken. */
6:  sub     foldt_stubs(%rip), %r10
    cmp     foldt_stubs + STUBS_BYTES(%rip), %r10
    jb      6f
    mov     (%rsp), %r10
    HASHED_STUBS
6:  lea     -4(%r10), %rax
    FIND_DATA
    cmpq    $0, STUB_PLAN
    je      4f
    PUT_TAIL
2:  xor     %eax, %eax
    jmp     .Lcall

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
    NEAR_STUB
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

6:  HASHED_STUBS

1:  decq    RING_STAGE + STAGE_BYTES(%r10, %r11)
4:  RESTORE
5:  cmpb    $0, foldt_dormant(%rip)
    jne     9f
    CALL_FROM_ENTRY foldt_leave_patched
9:  ret
    END     foldt_patched_return

    .section .note.GNU-stack, "", @progbits
