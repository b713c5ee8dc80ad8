/* The state behind <foldt/extent.h>, for this thread's fold. */
#pragma once

#include <stdbool.h>

void extent_begin(bool is_at_start);
void extent_end(bool has_program_ended);

/* Events of that process are being folded. */
void extent_note_process(int process);
