/* The floor: gcc's hooks, doing nothing. */
    .text
.irp hook, __fentry__, __return__
    .globl  \hook
    .hidden \hook
    .p2align 6
\hook:
    ret
.endr

    .section .note.GNU-stack, "", @progbits
