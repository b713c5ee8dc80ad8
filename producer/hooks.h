/* What hooks-x86_64.S and its slow paths in hooks.c share. */
#pragma once

/* Why the slow path is taken, if not for a RECORD_SITE or a RECORD_EXIT. */
#define HOOK_NAKED_EXIT 4
#define HOOK_TAIL_CALL 5
#define HOOK_TAIL_RETURN 6
#define HOOK_BOOST_JUMP 7
#define HOOK_BOOST_MAKE 8
#define HOOK_LANDED 9

/* A return address's stub is one of the STUB_TRIES that start at its hash. */
#define STUB_HASH -0x61c88647
#define STUB_TRIES 32

#ifndef __ASSEMBLER__
#include "capture.h"

__attribute__((visibility("hidden"))) void foldt_hook_slowly(struct registers *saved);
#endif
