/* Finds which of its arguments a function's code reads. An optimizer lets callers pass anything for
 * an argument that is never read, and DWARF does not always tell the two apart. */
#pragma once

#include "symbols/binary.h"

/* A bit for each place of <ringbuf/plan.h>, and for the words of the stack after those, that some
 * path from `entry` reads before it is written. Paths end at calls. */
uint64_t usage_read(const binary *file, uint64_t start, uint64_t entry, uint64_t end);
