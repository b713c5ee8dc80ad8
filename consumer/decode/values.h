/* Turns the tokens that precede an event into its variables. */
#pragma once

#include <foldt/attributes.h>

#include "decode/scratch.h"
#include "sites/sites.h"

/* The payloads of token notes. */
struct tokens {
    const uint64_t *first;
    size_t count;
};

struct values {
    foldt_variables args, local_vars;

    /* What a hook sent stays as it came until a monitor asks. */
    struct site *site;
    struct tokens words, result;
};

/* `tokens` holds the notes' payloads, and is not trusted. A value that cannot be read is not live;
 * *problem then says why, and *culprit is its name. */
struct values *values_parse(struct scratch *scratch, const GArray *slots, const GArray *tokens,
                            const char **culprit, const char **problem);

/* The value whose tokens start at `next`; not live if it cannot be read. */
foldt_term values_read_one(struct scratch *scratch, const uint64_t *next, const uint64_t *end);
