/* Writes and reads the signatures of a trace's functions. */
#pragma once

#include "trace/pack.h"

void signature_pack(struct packer *out, const GArray *signature);
GArray *signature_unpack(struct unpacker *in);

/* Reads the plainer list that a function's own fact may have; NULL if it is empty. */
GArray *signature_unpack_plain(struct unpacker *in);
