/* Keeps what <foldt/extent.h> tells of the fold that this thread runs. */
#ifndef FOLD_EXTENT_H
#define FOLD_EXTENT_H

#include "fold/trace.h"

void extent_begin(const struct trace *trace);

/* Events of that process are being folded. */
void extent_note_process(int process);

#endif
