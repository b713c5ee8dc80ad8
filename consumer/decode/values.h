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

/* Sets each term that has a slot among the tokens. Returns the slot of a value that cannot be read,
 * or `count`. `problem` may be NULL. */
size_t values_read(struct scratch *scratch, struct tokens tokens, foldt_term *terms, size_t count,
                   const char **problem);
