/* Packs a recording's blocks, and orders them in a file. */
#include "trace/recording.h"

void recording_init(struct recording *recording)
{
    g_autoptr(GRand) random = g_rand_new();
    uint64_t high = g_rand_int(random);
    *recording = (struct recording){
        .id = high << 32 | g_rand_int(random),
        .start_block = {.writer = g_strconcat("foldt ", foldt_version(), NULL),
                        .started = (uint64_t)g_get_real_time()},
        .symbols = g_ptr_array_new_with_free_func(g_rc_box_release),
        .end_block = {.kind = TRACE_END_STOPPED, .status = -1, .reason = ""},
        .context = ZSTD_createCCtx(),
    };
}

void recording_clear(struct recording *recording)
{
    start_block_clear(&recording->start_block);
    g_ptr_array_unref(recording->symbols);
    ZSTD_freeCCtx(recording->context);
}

struct block *recording_pack(const struct recording *recording, enum block_kind kind,
                             struct block_counts counts, const struct packer *content)
{
    struct block_header model = {.kind = kind, .recording = recording->id, .counts = counts};
    return block_pack(recording->context, model, content);
}

struct block *recording_pack_end(const struct recording *recording, struct block_counts counts,
                                 const struct end_block *end_block)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    end_block_pack(&content, end_block);
    return recording_pack(recording, BLOCK_END, counts, &content);
}

/* Start and symbol blocks are written twice, so that one damaged block cannot ruin the trace. */
void byte_sink_put(struct byte_sink *sink, const struct block *block)
{
    sink->write(sink, block, block_bytes(block));
    if (block->header.kind == BLOCK_START || block->header.kind == BLOCK_SYMBOLS)
        sink->write(sink, block, block_bytes(block));
}

void byte_sink_start(struct byte_sink *sink, const struct recording *recording,
                     const struct block *checkpoint)
{
    struct file_header header = file_header();
    sink->write(sink, &header, sizeof header);
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    start_block_pack(&content, &recording->start_block);
    g_autoptr(counted_block) start =
        recording_pack(recording, BLOCK_START, checkpoint->header.counts, &content);
    byte_sink_put(sink, start);
    for (unsigned i = 0; i < recording->symbols->len; i++)
        byte_sink_put(sink, recording->symbols->pdata[i]);
    byte_sink_put(sink, checkpoint);
}
