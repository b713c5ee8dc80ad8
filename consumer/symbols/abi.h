/* How the x86-64 ABI passes a type. */
#pragma once

#include "symbols/scope.h"

enum word_class { WORD_UNUSED, WORD_GENERAL, WORD_VECTOR, WORD_VECTOR_TOP };

struct passing {
    enum {
        PASS_UNKNOWN, /* DWARF does not tell */
        PASS_IN_REGISTERS,
        PASS_IN_DOUBTFUL_REGISTERS, /* an unnamed bit-field, which DWARF omits, may change which */
        PASS_IN_MEMORY,
        PASS_AS_X87, /* in memory, or as a result on the x87's stack */
        PASS_BY_REFERENCE,
    } way;
    enum word_class words[2];
    uint64_t bytes, alignment;
    bool may_be_packed; /* and so be aligned to 8 bytes only, which DWARF does not say */
};

/* `type` is from bare_type_of(). */
struct passing abi_classify(struct scope *scope, Dwarf_Die *type, bool is_clang);
