/* Tail calls stay jumps, and yet their functions get exit events.
 *
 * The first tail call of a chain puts the address of a *stub* in the place of the return address.
 * The others find it there, and just jump. When the last function returns, the stub records the
 * exit of the whole chain and goes on to the true return address.
 *
 * A stub serves one return address for good, and holds nothing of any one call. So longjmp, fibers,
 * fork and detaching have nothing to undo. Stubs are ordinary code with unwind tables: the producer
 * has some, and the assembler pass adds more to each object, in proportion to its calls. */
#pragma once

#include <stdint.h>

#define STUB_BYTES 16
#define STUB_RESUMES_AT 4 /* the offset that the called function returns to */

struct stub_data {
    _Atomic uintptr_t return_address; /* zero while the stub is free */
    _Atomic uint64_t plan;            /* of all the tail calls that have gone through it */
    uint64_t frame_bytes;             /* what its unwind table claims: see producer/unwinding.c */
};

/* DWARF for the address of the running stub's data: (pc & -16) + 11, plus the offset at byte 7. */
#define STUB_FIND_DATA "0x80, 0, 9, -16, 0x1a, 0x23, 7, 0x12, 0x94, 4, 0x22, 0x23, 4"

/* Assembly for `count` stubs; `count` is a string. Their unwind rules are: the frame ends
 * frame_bytes above %rsp; the caller has the same %rsp; the return address is in the data. */
#define STUBS_AS_TEXT(count)                                                 \
    ".pushsection .bss.foldt_stubs, \"aw\", @nobits\n"                       \
    ".balign 8\n"                                                            \
    ".Lfoldt_stub_data: .zero 24 * " count "\n"                              \
    ".popsection\n"                                                          \
    ".pushsection foldt_stubs, \"ax\", @progbits\n"                          \
    ".balign 16\n"                                                           \
    ".type foldt_tail_call_stubs, @function\n"                               \
    "foldt_tail_call_stubs:\n"                                               \
    ".cfi_startproc\n"                                                       \
    ".cfi_personality 0x1b, foldt_stub_personality\n"                        \
    ".cfi_escape 0x0f, 19, " STUB_FIND_DATA ", 0x23, 16, 6, 0x77, 0, 0x22\n" \
    ".cfi_escape 0x16, 7, 2, 0x77, 0\n"                                      \
    ".cfi_escape 0x10, 16, 13, " STUB_FIND_DATA "\n"                         \
    ".set .Lfoldt_stub, 0\n"                                                 \
    ".rept " count "\n"                                                      \
    "notrack call *%r11\n"                                                   \
    "lea .Lfoldt_stub_data + .Lfoldt_stub(%rip), %r11\n"                     \
    ".byte 0xe9\n"                                                           \
    ".long foldt_tail_return - . - 4\n"                                      \
    ".set .Lfoldt_stub, .Lfoldt_stub + 24\n"                                 \
    ".endr\n"                                                                \
    ".cfi_endproc\n"                                                         \
    ".size foldt_tail_call_stubs, . - foldt_tail_call_stubs\n"               \
    ".popsection\n"
