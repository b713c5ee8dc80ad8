/* What foldt itself asks of stacks, besides <foldt/stacks.h>. */
#pragma once

#include <foldt/stacks.h>
#include <glib.h>

/* Like foldt_merge_stacks(). Returns the number in `sum` of each stack of `part`, as a new array.
 */
uint32_t *stacks_merge(foldt_stacks *sum, const foldt_stacks *part);

/* Appends what foldt_stack_text() would give for that frame's stack. */
void stacks_append_frames(GString *out, const foldt_frame *frame);
