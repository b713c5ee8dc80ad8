/* The first and the last block of a trace. */
#include "trace/summary.h"

void opening_pack(struct packer *out, const struct opening *opening)
{
    pack_text(out, opening->writer);
    pack_text(out, opening->dialect ? opening->dialect : "");
    pack_number(out, opening->started);
    pack_number(out, (uint32_t)opening->process);
    pack_number(out, opening->wants.attributes);
    pack_number(out, opening->wants.value_ports);
    pack_texts(out, (const char *const *)opening->command);
    pack_texts(out, (const char *const *)opening->only);
    pack_texts(out, (const char *const *)opening->skip);
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        if (attribute_table[i].has_globs)
            pack_texts(out, (const char *const *)opening->wants.globs[i]);
    }
}

void opening_unpack(struct unpacker *in, struct opening *opening)
{
    opening->writer = g_strdup(unpack_text(in));
    opening->dialect = g_strdup(unpack_text(in));
    opening->started = unpack_number(in, INT64_MAX);
    opening->process = (int32_t)unpack_u32(in);
    opening->wants.attributes = unpack_u32(in);
    opening->wants.value_ports = unpack_u32(in);
    opening->command = unpack_texts(in);
    opening->only = unpack_texts(in);
    opening->skip = unpack_texts(in);
    /* The trace may be older than an attribute. */
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        const struct attribute *row = &attribute_table[i];
        if (row->has_globs && (in->next < in->end || opening->wants.attributes & row->bit))
            opening->wants.globs[i] = unpack_texts(in);
    }
}

void opening_clear(struct opening *opening)
{
    g_free(opening->writer);
    g_free(opening->dialect);
    g_strfreev(opening->command);
    g_strfreev(opening->only);
    g_strfreev(opening->skip);
    wants_clear(&opening->wants);
    *opening = (struct opening){0};
}

void ending_pack(struct packer *out, const struct ending *ending)
{
    pack_number(out, ending->kind);
    pack_number(out, (uint32_t)(ending->status + 1));
    pack_number(out, ending->lost);
    pack_number(out, ending->time);
    pack_number(out, ending->threads);
    pack_text(out, ending->reason);
}

struct ending ending_unpack(struct unpacker *in)
{
    struct ending ending;
    ending.kind = (enum ending_kind)unpack_number(in, ENDING_TRUNCATED);
    ending.status = (int)unpack_number(in, 256) - 1;
    ending.lost = unpack_u64(in);
    ending.time = unpack_u64(in);
    ending.threads = unpack_u32(in);
    ending.reason = unpack_text(in);
    unpack_check(in, ending.kind != ENDING_SIGNAL || ending.status > 128);
    return ending;
}

enum ending_kind ending_kind_of(enum foldt_end end)
{
    return end == FOLDT_END_EXIT        ? ENDING_EXIT
           : end == FOLDT_END_SIGNAL    ? ENDING_SIGNAL
           : end == FOLDT_END_TRUNCATED ? ENDING_TRUNCATED
                                        : ENDING_STOPPED;
}

enum foldt_end ending_end(enum ending_kind kind)
{
    return kind == ENDING_EXIT        ? FOLDT_END_EXIT
           : kind == ENDING_SIGNAL    ? FOLDT_END_SIGNAL
           : kind == ENDING_TRUNCATED ? FOLDT_END_TRUNCATED
                                      : FOLDT_END_DETACHED;
}
