/* The code of inline sites on x86-64. The assembler pass writes it, and switches.h looks for it. */
#pragma once

#include "layout.h"
#include "record.h"

/* A compact entry is `call foldt_compact_entry`. That hook lies so many bytes before __fentry__. */
#define COMPACT_ENTRY_BEFORE_HOOK 512

#define AS_TEXT_(words) #words
#define AS_TEXT(words) AS_TEXT_(words)

/* Jumps are given as bytes, so that no option of the assembler can lengthen them. */
#define TO_HOOK_IF(opcode) ".byte " #opcode ", 7701f - . - 1; "

/* An inline entry is ring_put(), in the function itself. It changes %rax, %r10 and %r11.
 *
 * Its first instruction does nothing, or jumps past the rest when the site is off. Its last does
 * nothing either, but from its fourth byte it reads as a call of foldt_inline_entry, which is where
 * every other case goes. The site's address is where both end. The hook learns from the zero flag
 * and %r10 that a slot was void.
 *
 * The slot is addressed by two registers. Adding them first puts one more step before the store,
 * which measurably slows a program of short functions. */
/* clang-format off */
#define INLINE_ENTRY                                                           \
    ".byte 0xa8, 7702f - 7700f; 7700: lea 7702f(%rip), %rax; "                 \
    "add foldt_offsets(%rip), %rax; " TO_HOOK_IF(0x79 /* jns */)               \
    "mov foldt_ring@gottpoff(%rip), %r10; mov %fs:(%r10), %r10; "              \
    "test %r10, %r10; " TO_HOOK_IF(0x74 /* jz */)                              \
    "mov $8, %r11d; xadd %r11d, " AS_TEXT(RING_CURSOR) "(%r10); "              \
    "cmp $" AS_TEXT(STAGE_BYTES) " - 1, %r11d; " TO_HOOK_IF(0x77 /* ja */)     \
    "mov %eax, " AS_TEXT(RING_STAGE) " + 4(%r10, %r11); "                      \
    "lea " AS_TEXT(RECORD_SITE) " - 8(%rsp), %eax; "                           \
    "and %eax, " AS_TEXT(RING_STAGE) "(%r10, %r11); " TO_HOOK_IF(0x74)         \
    ".byte 0x0f, 0x1f, 0x84; "                                                 \
    "7701: .byte 0xe8; .long foldt_inline_entry - . - 4; 7702:"
/* clang-format on */
#define INLINE_ENTRY_BYTES 87
#define INLINE_ENTRY_ON 0xa8
#define INLINE_ENTRY_OFF 0xeb

/* An exit comes before a `ret`, and jumps to code that writes the record and returns in its place.
 * That is as fast as a copy at each exit. Switched off, its first byte is a `ret`. */
#define INLINE_EXIT "lea 5(%rip), %r8; .byte 0xe9; .long foldt_inline_exit - . - 4"
#define INLINE_EXIT_BYTES 12
#define INLINE_EXIT_ON 0x4c
#define INLINE_EXIT_OFF 0xc3
