/* The first and the last block of a trace. */
#include "trace/summary.h"

void start_block_pack(struct packer *out, const struct start_block *start_block)
{
    pack_text(out, start_block->writer);
    pack_text(out, start_block->dialect ? start_block->dialect : "");
    pack_number(out, start_block->started);
    pack_number(out, (uint32_t)start_block->process);
    pack_number(out, start_block->wanted.attributes);
    pack_number(out, start_block->wanted.value_ports);
    pack_texts(out, (const char *const *)start_block->command);
    pack_texts(out, (const char *const *)start_block->only);
    pack_texts(out, (const char *const *)start_block->skip);
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        if (attribute_table[i].has_globs)
            pack_texts(out, (const char *const *)start_block->wanted.globs[i]);
    }
}

void start_block_unpack(struct unpacker *in, struct start_block *start_block)
{
    start_block->writer = g_strdup(unpack_text(in));
    start_block->dialect = g_strdup(unpack_text(in));
    start_block->started = unpack_number(in, INT64_MAX);
    start_block->process = (int32_t)unpack_u32(in);
    start_block->wanted.attributes = unpack_u32(in);
    start_block->wanted.value_ports = unpack_u32(in);
    start_block->command = unpack_texts(in);
    start_block->only = unpack_texts(in);
    start_block->skip = unpack_texts(in);
    /* The trace may be older than an attribute. */
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        const struct attribute *row = &attribute_table[i];
        if (row->has_globs && (in->next < in->end || start_block->wanted.attributes & row->bit))
            start_block->wanted.globs[i] = unpack_texts(in);
    }
}

void start_block_clear(struct start_block *start_block)
{
    g_free(start_block->writer);
    g_free(start_block->dialect);
    g_strfreev(start_block->command);
    g_strfreev(start_block->only);
    g_strfreev(start_block->skip);
    attribute_set_clear(&start_block->wanted);
    *start_block = (struct start_block){0};
}

void end_block_pack(struct packer *out, const struct end_block *end_block)
{
    pack_number(out, end_block->kind);
    pack_number(out, (uint32_t)(end_block->status + 1));
    pack_number(out, end_block->lost);
    pack_number(out, end_block->time);
    pack_number(out, end_block->threads);
    pack_text(out, end_block->reason);
}

struct end_block end_block_unpack(struct unpacker *in)
{
    struct end_block end_block;
    end_block.kind = (enum trace_end)unpack_number(in, TRACE_END_TRUNCATED);
    end_block.status = (int)unpack_number(in, 256) - 1;
    end_block.lost = unpack_u64(in);
    end_block.time = unpack_u64(in);
    end_block.threads = unpack_u32(in);
    end_block.reason = unpack_text(in);
    unpack_check(in, end_block.kind != TRACE_END_SIGNAL || end_block.status > 128);
    return end_block;
}

enum trace_end trace_end_of(enum foldt_end end)
{
    return end == FOLDT_END_EXIT        ? TRACE_END_EXIT
           : end == FOLDT_END_SIGNAL    ? TRACE_END_SIGNAL
           : end == FOLDT_END_TRUNCATED ? TRACE_END_TRUNCATED
                                        : TRACE_END_STOPPED;
}

enum foldt_end public_end(enum trace_end kind)
{
    return kind == TRACE_END_EXIT        ? FOLDT_END_EXIT
           : kind == TRACE_END_SIGNAL    ? FOLDT_END_SIGNAL
           : kind == TRACE_END_TRUNCATED ? FOLDT_END_TRUNCATED
                                         : FOLDT_END_DETACHED;
}
