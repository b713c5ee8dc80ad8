/* The first and the last block of a trace. */
#include "trace/summary.h"

#define VALUE_LIMIT (1 << 20)

void start_block_pack(struct packer *out, const struct start_block *start)
{
    pack_text(out, start->writer);
    pack_text(out, start->dialect);
    pack_number(out, start->started);
    pack_number(out, (uint32_t)start->process);
    pack_number(out, start->wanted.attributes);
    pack_number(out, start->wanted.value_ports);
    pack_texts(out, start->command);
    pack_texts(out, start->only);
    pack_texts(out, start->skip);
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        if (attribute_table[i].has_globs)
            pack_texts(out, start->wanted.globs[i]);
    }
    pack_count(out, start->wanted.values ? start->wanted.values->len : 0, 0);
    EACH_WANTED_VALUE (value, &start->wanted) {
        pack_text(out, value->expression);
        pack_text(out, value->glob);
        pack_number(out, value->ports);
        pack_number(out, value->if_parameter);
    }
}

void start_block_unpack(struct unpacker *in, struct start_block *start)
{
    start->writer = g_strdup(unpack_text(in));
    start->dialect = g_strdup(unpack_text(in));
    start->started = unpack_number(in, INT64_MAX);
    start->process = (int32_t)unpack_u32(in);
    start->wanted.attributes = unpack_u32(in);
    start->wanted.value_ports = unpack_u32(in);
    start->command = unpack_texts(in);
    start->only = unpack_texts(in);
    start->skip = unpack_texts(in);
    /* The trace may be older than an attribute. */
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        const struct attribute *row = &attribute_table[i];
        if (row->has_globs && (in->next < in->end || start->wanted.attributes & row->bit))
            start->wanted.globs[i] = unpack_texts(in);
    }
    for (size_t count = in->next < in->end ? unpack_count(in, VALUE_LIMIT, 0) : 0; count > 0;
         count--) {
        struct wanted_value value = {.expression = (char *)unpack_text(in)};
        const char *glob = unpack_text(in);
        value.glob = *glob ? (char *)glob : NULL;
        value.ports = unpack_u32(in);
        value.if_parameter = unpack_flag(in);
        attribute_set_add_value(&start->wanted, value);
    }
}

void start_block_clear(struct start_block *start)
{
    g_free(start->writer);
    g_free(start->dialect);
    g_strfreev(start->command);
    g_strfreev(start->only);
    g_strfreev(start->skip);
    attribute_set_clear(&start->wanted);
    *start = (struct start_block){0};
}

void end_block_pack(struct packer *out, const struct end_block *end)
{
    pack_number(out, end->kind);
    pack_number(out, (uint32_t)(end->status + 1));
    pack_number(out, end->lost);
    pack_number(out, end->time);
    pack_number(out, end->threads);
    pack_text(out, end->reason);
}

struct end_block end_block_unpack(struct unpacker *in)
{
    struct end_block end;
    end.kind = (enum trace_end)unpack_number(in, TRACE_END_TRUNCATED);
    end.status = (int)unpack_number(in, 256) - 1;
    end.lost = unpack_u64(in);
    end.time = unpack_u64(in);
    end.threads = unpack_u32(in);
    end.reason = unpack_text(in);
    unpack_check(in, end.kind != TRACE_END_SIGNAL || end.status > 128);
    return end;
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
