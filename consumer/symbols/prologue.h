/* Follows an unoptimized function's first instructions, which store its parameters in its frame.
 * DWARF gives only their places in the frame, and a hook runs before they are there. */
#pragma once

#include "symbols/binary.h"

/* A spot is one byte of the places of <ringbuf/plan.h>: eight times the place, plus the byte. The
 * stack goes on past the last place. */
#define NO_SPOT (-1)

/* `entry` is where the entry site ends. NULL unless a frame pointer is set up there. */
struct prologue *prologue_read(const binary *file, uint64_t entry, uint64_t end);
void prologue_free(struct prologue *prologue);

/* The spot that a byte of the frame came from. The arguments on the stack start at offset zero. */
int64_t prologue_source(const struct prologue *prologue, int64_t offset);
