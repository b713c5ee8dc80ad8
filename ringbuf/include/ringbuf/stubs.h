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

/* DWARF for the address of the running stub's data: (pc & -16) + 11, plus the offset at byte 7.
 * It reads a whole word and shifts, since DW_OP_deref_size crashes libdw 0.188 here. */
#define STUB_FIND_DATA "0x80, 0, 9, -16, 0x1a, 0x23, 3, 0x12, 6, 8, 32, 0x25, 0x22, 0x23, 8"

/* Assembly for `count` stubs; `count` is a string. Their unwind rules are: the frame ends
 * frame_bytes above %rsp; the caller's %rsp is what `caller_sp` computes; the return address is in
 * the data. */
#define STUBS_OF_FORM(count, caller_sp, code)                                \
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
    ".cfi_escape 0x0f, 21, " STUB_FIND_DATA ", 0x23, 16, 6, 0x77, 0, 0x22\n" \
    ".cfi_escape 0x16, 7, " caller_sp "\n"                                   \
    ".cfi_escape 0x10, 16, 15, " STUB_FIND_DATA "\n"                         \
    ".set .Lfoldt_stub, 0\n"                                                 \
    ".rept " count "\n" code " - . - 4\n"                                    \
    ".set .Lfoldt_stub, .Lfoldt_stub + 24\n"                                 \
    ".endr\n"                                                                \
    ".cfi_endproc\n"                                                         \
    ".size foldt_tail_call_stubs, . - foldt_tail_call_stubs\n"               \
    ".popsection\n"

#define STUBS_AS_TEXT(count)                                           \
    STUBS_OF_FORM(count, "2, 0x77, 0",                                 \
                  "notrack call *%r11\n"                               \
                  "lea .Lfoldt_stub_data + .Lfoldt_stub(%rip), %r11\n" \
                  ".byte 0xe9\n.long foldt_tail_return")

/* These change no register: the caller of a patched function may know which ones it leaves alone.
 * From byte 11 on, the return address has been pushed. */
#define SAVING_STUBS_AS_TEXT(count)                                                        \
    STUBS_OF_FORM(count, "11, 0x77, 0, 0x80, 0, 0x3f, 0x1a, 0x3b, 0x2a, 0x33, 0x24, 0x22", \
                  "call *-16(%rsp)\n"                                                      \
                  ".byte 0x48\npush .Lfoldt_stub_data + .Lfoldt_stub(%rip)\n"              \
                  ".byte 0xe9\n.long foldt_patched_return")

/* The first seven bytes of each form. */
#define STUB_START UINT64_C(0x1d8d4cd3ff413e)
#define SAVING_STUB_START UINT64_C(0x35ff48f02454ff)
