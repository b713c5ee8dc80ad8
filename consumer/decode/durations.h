/* Works out how long each call has taken. */
#pragma once

#include "decode/state.h"

/* Fills in the durations of the batch that has just been decoded. */
void durations_fill(struct decoder *decoder);
