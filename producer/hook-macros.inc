/* What the hooks in assembly share. */
#include "hooks.h"

/* In struct offset_page. */
#define FOR_HOOKS foldt_offsets
#define FOR_PROBES foldt_offsets+8
#define FOR_PLANNED_HOOKS foldt_offsets+16
#define LASTING foldt_offsets+36

/* In struct settings. */
#define CLOCK_ORIGIN foldt_settings
#define CLOCK_RATE foldt_settings+8
#define RING_COUNT foldt_settings+16
#define MODE foldt_settings+24

/* In struct stub_range. */
#define STUBS_BYTES 8
#define STUBS_ROOM 16
#define STUBS_DATA 24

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

/* Reserves the slot at RING_STAGE(%r10, %r11), or jumps to 4 if there is no room. */
.macro RESERVE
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
.endm

/* Puts in %rax the distance to the first stub that a return address hashes to. */
.macro HASH address
    imul    $STUB_HASH, \address, %eax
    imul    foldt_stubs + STUBS_ROOM(%rip), %rax
    shr     $32, %rax
    and     $-16, %rax
.endm

/* Calls a function on an aligned stack, with a `struct registers` whose site is at (%rsp), and whose
 * kind the hook has left at -16(%rsp). The producer's C code keeps to the general registers.
 * `frame` is the distance from %rsp to the caller's. */
.macro CALL_C function, frame=8
    push    %rbp
    .cfi_def_cfa_offset \frame + 8
    .cfi_offset %rbp, -\frame - 8
    mov     %rsp, %rbp
    .cfi_def_cfa_register %rbp
    sub     $8, %rsp
.irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push    %\register
.endr
    mov     %rsp, %rdi
    and     $-16, %rsp
    call    \function
    lea     -80(%rbp), %rsp
.irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop     %\register
.endr
    leave
    .cfi_def_cfa %rsp, \frame
    .cfi_restore %rbp
.endm

/* The same where (%rsp) is a function's return address. The site is the word beneath. */
.macro CALL_FROM_ENTRY function
    sub     $8, %rsp
    .cfi_def_cfa_offset 16
    CALL_C  \function, 16
    add     $8, %rsp
    .cfi_def_cfa_offset 8
.endm
