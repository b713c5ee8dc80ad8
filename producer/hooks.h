/* What hooks-x86_64.S and its slow paths in hooks.c share. */
#pragma once

/* Why the slow path is taken, if not for a RECORD_SITE or a RECORD_EXIT. */
#define HOOK_NAKED_EXIT 4
#define HOOK_TAIL_CALL 5
#define HOOK_TAIL_RETURN 6
#define HOOK_BOOST_JUMP 7
#define HOOK_BOOST_MAKE 8
#define HOOK_LANDED 9
#define HOOK_BLOCK 10

/* A return address's stub is one of the STUB_TRIES that start at its hash. */
#define STUB_HASH -0x61c88647
#define STUB_TRIES 32

/* Every patched call takes a stub, and hashed ones are spread over too many pages. So those stubs
 * have *near* ones before them. A return address first tries the one that its low bits name. */
#ifdef FOR_PRELOAD
#define NEAR_STUB_BYTES 0x80000
#else
#define NEAR_STUB_BYTES 0
#endif

#ifndef __ASSEMBLER__
#include "capture.h"

#pragma GCC visibility push(hidden)

void foldt_hook_slowly(struct registers *saved);

/* The data of the stub that ends a tail call's chain; NULL if no stub is free. Sets *stub to the
 * stub if the call starts the chain, and else to zero. */
struct stub_data *foldt_join_chain(uintptr_t return_address, uintptr_t *stub);

/* Has the chain's exit follow the plan of one more function's exit. */
void foldt_plan_chain(struct stub_data *data, uint64_t plan, const uintptr_t *return_address);

void foldt_end_chain(const struct registers *saved, const struct stub_data *data);

#pragma GCC visibility pop
#endif
