/* Takes the repeats out of a block of events, and puts them back. */
#include "trace/repeats.h"

#include <string.h>

#define SHORTEST 8
#define HASH_BITS 14

static size_t hash(const uint64_t *words)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < SHORTEST; i++)
        sum = (sum << 7 | sum >> 57) + words[i];
    return sum * UINT64_C(0x9e3779b97f4a7c15) >> (64 - HASH_BITS);
}

static size_t common_length(const uint64_t *earlier, const uint64_t *later, size_t most)
{
    size_t length = 0;
    while (length + 4 <= most && memcmp(earlier + length, later + length, 4 * sizeof *later) == 0)
        length += 4;
    while (length < most && earlier[length] == later[length])
        length++;
    return length;
}

static void pack_words(struct packer *out, const uint64_t *words, size_t count)
{
    pack_number(out, count);
    g_string_append_len(out->bytes, (const char *)words, (gssize)(count * sizeof *words));
}

void repeats_remove(struct packer *out, const uint64_t *words, size_t count)
{
    /* calloc of this size would make jemalloc call the kernel. */
    g_autofree uint32_t *last_seen = g_new(uint32_t, 1 << HASH_BITS);
    memset(last_seen, 0, sizeof *last_seen << HASH_BITS);
    size_t done = 0;
    for (size_t at = 1; at + SHORTEST <= count;) {
        uint32_t *seen = &last_seen[hash(words + at)];
        size_t distance = at - *seen;
        size_t length = common_length(words + *seen, words + at, count - at);
        *seen = (uint32_t)at;
        if (length < SHORTEST) {
            at += 1 + (at - done) / 64; /* times and values may never repeat */
            continue;
        }
        for (; at > done && at > distance && words[at - 1] == words[at - 1 - distance]; at--)
            length++;
        pack_words(out, words + done, at - done);
        pack_number(out, length);
        pack_number(out, distance);
        done = at += length;
    }
    pack_words(out, words + done, count - done);
}

bool repeats_restore(struct unpacker *in, uint64_t *words, size_t count)
{
    for (size_t done = 0; !in->bad;) {
        size_t fresh = unpack_number(in, count - done);
        if (!unpack_check(in, fresh * sizeof *words <= (size_t)(in->end - in->next)))
            break;
        memcpy(words + done, in->next, fresh * sizeof *words);
        in->next += fresh * sizeof *words;
        done += fresh;
        if (in->next == in->end)
            return done == count;

        size_t length = unpack_number(in, count - done), distance = unpack_number(in, done);
        const uint64_t *from = words + done - distance;
        /* A repeat may overlap itself. Each step then doubles what there is to copy from. */
        for (size_t end = done + length; unpack_check(in, distance > 0) && done < end;) {
            size_t step = MIN(end - done, (size_t)(words + done - from));
            memcpy(words + done, from, step * sizeof *words);
            done += step;
        }
    }
    return false;
}
