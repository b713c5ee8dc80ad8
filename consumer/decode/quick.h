/* The decoder's loops for runs of ordinary calls and exits. */
#pragma once

#include "decode/state.h"

void decode_hooks_quickly(struct decoder *decoder);

/* The same, with their times and captures. */
void decode_noted_quickly(struct decoder *decoder);

/* Under --calls-only. */
void decode_calls_quickly(struct decoder *decoder);
