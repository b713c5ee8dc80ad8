/* Sends what a site's plan asks for: arguments, results and call sites. */
#pragma once

#include "state.h"

#pragma GCC visibility push(hidden)

/* The x86-64 hooks' slow path leaves these on the stack. */
struct registers {
    uint64_t vectors[8], r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax;
    uint64_t kind, rbp, site;
};

/* The record's plan, asked for once. If the event `ends_call`, its stamps precede the wait. */
uint64_t foldt_plan_for(struct ring *ring, uint64_t record, bool ends_call);

/* Sends what the plan says, ahead of the record. */
void foldt_capture(uint64_t record, uint64_t plan, const struct registers *saved, uintptr_t caller);

#pragma GCC visibility pop
