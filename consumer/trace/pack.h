/* Numbers and texts inside a block. docs/format.md describes the bytes. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct packer {
    GString *bytes;
    uint64_t cost; /* of reading them */
};

void pack_number(struct packer *out, uint64_t number);
/* NULL is written as "". */
void pack_text(struct packer *out, const char *text);
/* The list may be NULL, which is not the same as empty. */
void pack_texts(struct packer *out, GStrv texts);

/* Once `bad` is set, reads give zeros and empty texts, so one test at the end is enough. */
struct unpacker {
    const unsigned char *next, *end;
    uint64_t *cost; /* so far */
    uint64_t cost_limit;
    bool bad;
};

uint64_t unpack_number(struct unpacker *in, uint64_t most);
/* The text points into the block. */
const char *unpack_text(struct unpacker *in);
GStrv unpack_texts(struct unpacker *in);

/* A list's length. Each item takes at least one byte, and is charged `cost`. */
size_t unpack_count(struct unpacker *in, uint64_t most, uint64_t cost);
void pack_count(struct packer *out, size_t count, uint64_t cost);

/* Both return !in->bad. */
bool unpack_check(struct unpacker *in, bool truth);
bool unpack_spend(struct unpacker *in, uint64_t cost);

#define unpack_u32(in) ((uint32_t)unpack_number(in, UINT32_MAX))
#define unpack_u64(in) unpack_number(in, UINT64_MAX)
#define unpack_flag(in) (unpack_number(in, 1) != 0)
