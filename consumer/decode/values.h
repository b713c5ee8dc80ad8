/* Turns the tokens that precede an event into its variables. */
#ifndef DECODE_VALUES_H
#define DECODE_VALUES_H

#include <foldt/attributes.h>

#include "decode/scratch.h"
#include "symbols/sites.h"

struct values {
    foldt_variables args, local_vars;
};

/* `tokens` holds the notes' payloads, and is not trusted. A value that cannot be read is not live;
 * *problem then says why, and *culprit is its name. */
const struct values *values_parse(struct scratch *scratch, const GArray *slots,
                                  const GArray *tokens, const char **culprit, const char **problem);

#endif
