/* What the assembler pass must know of a function before it rewrites it. */
#pragma once

#include "lines.h"

/* What lies between .cfi_startproc and .cfi_endproc: a function, or a cold part of one. */
struct function {
    const struct line *label; /* the latest name before it */
    bool is_traced, is_nameless, by_clang, is_naked, is_coroutine, has_personality;
    /* It keeps to the ABI, so %r8 to %r11 are free at its exits, and %r10 and %r11 at its entry. */
    bool is_ordinary;
    bool keeps_scratch; /* it saves registers that the ABI lets it lose */
    bool reads_rax;     /* at its entry, as a variadic function does */
};

/* `line` is its .cfi_startproc. */
struct function study_function(const GArray *lines, const struct line *line,
                               const struct line *label, const struct function *previous);

/* Whether clang may have given some function of the file a convention other than the ABI's. */
bool may_have_other_conventions(const GArray *lines);
