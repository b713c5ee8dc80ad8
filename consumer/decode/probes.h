/* Decodes the events that probes report. */
#pragma once

#include "decode/state.h"

/* The first decodes all the ordinary records that come next, and the second any one. */
void decode_probes_quickly(struct decoder *decoder);
enum progress decode_probe(struct decoder *decoder, const struct site *site, uint64_t record);

/* Opens or closes a box without an event. `above` is the rest of the note's payload. */
void probes_bridge(struct decoder *decoder, enum note_type type, const struct site *site,
                   uint32_t above);
