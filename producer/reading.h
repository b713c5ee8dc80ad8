/* Reads the program's registers and memory for a hook, and sends what it finds. */
#pragma once

#include "thread.h"

#pragma GCC visibility push(hidden)

/* The x86-64 hooks' slow path leaves these on the stack. */
struct registers {
    uint64_t r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax;
    uint64_t kind, rbp, site;
};

/* What a hook can see of its function. */
struct hooked {
    struct ring *ring;
    const struct registers *saved;
    const uint64_t *stack; /* the function's return address, then its arguments */
};

/* The word at one of the places of <ringbuf/plan.h>. */
uint64_t foldt_word_at(const struct hooked *call, unsigned place);

/* The low or the high word of the value on top of the x87's stack. */
uint64_t foldt_x87_word(bool is_high);

/* The kernel does the reading, since a pointer may lead anywhere. Returns how many bytes it got, of
 * at most a page's worth. */
size_t foldt_read_memory(void *to, uintptr_t address, size_t bytes);

static inline void foldt_send_word(struct ring *ring, uint64_t word)
{
    if (word >> TOKEN_BITS)
        foldt_put_in(ring, record_token(TOKEN_HIGH_BITS, word >> TOKEN_BITS));
    foldt_put_in(ring, record_token(TOKEN_POINTER, word));
}

/* Sends the text of that length, or up to its first zero if it `ends_at_zero`. A long text is cut
 * short. Returns false, having sent nothing, if it cannot be read. */
bool foldt_send_text(struct ring *ring, uintptr_t address, uint64_t length, bool ends_at_zero);

#pragma GCC visibility pop
