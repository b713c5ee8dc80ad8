/* Numbers and texts inside a block. */
#include "trace/pack.h"

#include <string.h>

#define TEXT_COST 256

void pack_number(struct packer *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        g_string_append_c(out->bytes, (char)(number | 0x80));
    g_string_append_c(out->bytes, (char)number);
}

void pack_text(struct packer *out, const char *text)
{
    g_string_append_c(g_string_append(out->bytes, text ? text : ""), '\0');
}

void pack_count(struct packer *out, size_t count, uint64_t cost)
{
    pack_number(out, count);
    out->cost += count * cost;
}

void pack_texts(struct packer *out, GStrv texts)
{
    pack_number(out, texts != NULL);
    if (texts)
        pack_count(out, g_strv_length(texts), TEXT_COST);
    for (; texts && *texts; texts++)
        pack_text(out, *texts);
}

bool unpack_check(struct unpacker *in, bool truth)
{
    in->bad |= !truth;
    return !in->bad;
}

bool unpack_spend(struct unpacker *in, uint64_t cost)
{
    *in->cost += cost;
    return unpack_check(in, *in->cost <= in->cost_limit);
}

uint64_t unpack_number(struct unpacker *in, uint64_t most)
{
    uint64_t number = 0;
    for (unsigned shift = 0; unpack_check(in, in->next < in->end && shift < 64); shift += 7) {
        number |= (uint64_t)(*in->next & 0x7f) << shift;
        if (*in->next++ < 0x80)
            break;
    }
    return unpack_check(in, number <= most) ? number : 0;
}

const char *unpack_text(struct unpacker *in)
{
    const char *text = (const char *)in->next;
    const unsigned char *zero =
        in->bad || in->next == in->end ? NULL : memchr(text, 0, (size_t)(in->end - in->next));
    if (!zero) {
        in->bad = true;
        return "";
    }
    in->next = zero + 1;
    return text;
}

size_t unpack_count(struct unpacker *in, uint64_t most, uint64_t cost)
{
    size_t count = unpack_number(in, most);
    return unpack_check(in, count <= (size_t)(in->end - in->next)) && unpack_spend(in, count * cost)
               ? count
               : 0;
}

GStrv unpack_texts(struct unpacker *in)
{
    if (!unpack_flag(in))
        return NULL;
    size_t count = unpack_count(in, UINT32_MAX, TEXT_COST);
    GStrv texts = g_new0(char *, count + 1);
    for (size_t i = 0; i < count; i++)
        texts[i] = g_strdup(unpack_text(in));
    return texts;
}
