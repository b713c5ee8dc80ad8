/* What patched-x86_64.S and its slow paths in patched.c share. */
#pragma once

#define PATCHED_CALLS_ONLY 32 /* MODE_CALLS_ONLY */

#ifndef __ASSEMBLER__
#include "reading.h"

#pragma GCC visibility push(hidden)

extern const char foldt_patched_entry[];

/* The site is the body. The kind becomes the stub that is to call it, or zero. */
void foldt_enter_patched(struct registers *saved);
void foldt_leave_patched(const struct registers *saved);

/* For a function that goes by its return address: if that is a stub, ends the chain now. */
void foldt_leave_early(struct registers *saved);

/* After REQUEST_STACK: has the patched calls that the thread is in return through stubs. */
void foldt_stub_open_calls(void);

#pragma GCC visibility pop
#endif
