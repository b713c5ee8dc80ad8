/* A recording, and the order in which its blocks make a file. */
#include "trace/recording.h"

#include "sites/kind.h"

void recording_init(struct recording *recording)
{
    g_autoptr(GRand) random = g_rand_new();
    uint64_t high = g_rand_int(random);
    *recording = (struct recording){
        .id = high << 32 | g_rand_int(random),
        .opening = {.writer = g_strconcat("foldt ", foldt_version(), NULL),
                    .started = (uint64_t)g_get_real_time()},
        .symbols = g_ptr_array_new_with_free_func(g_rc_box_release),
        .ending = {.kind = ENDING_STOPPED, .status = -1, .reason = ""},
        .context = ZSTD_createCCtx(),
    };
}

void recording_clear(struct recording *recording)
{
    opening_clear(&recording->opening);
    g_ptr_array_unref(recording->symbols);
    ZSTD_freeCCtx(recording->context);
}

struct block *recording_pack(const struct recording *recording, enum block_kind kind,
                             struct tally tally, const struct packer *content)
{
    struct block_header model = {.kind = kind, .recording = recording->id, .tally = tally};
    return block_pack(recording->context, model, content);
}

struct block *recording_pack_end(const struct recording *recording, struct tally tally,
                                 const struct ending *ending)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    ending_pack(&content, ending);
    return recording_pack(recording, BLOCK_END, tally, &content);
}

/* What all the rest depends on is there twice, so that no one damaged block is the end. */
void outlet_put(struct outlet *outlet, const struct block *block)
{
    outlet->write(outlet, block, block_bytes(block));
    if (block->header.kind == BLOCK_START || block->header.kind == BLOCK_SYMBOLS)
        outlet->write(outlet, block, block_bytes(block));
}

void outlet_start(struct outlet *outlet, const struct recording *recording,
                  const struct block *checkpoint)
{
    struct file_header header = file_header();
    outlet->write(outlet, &header, sizeof header);
    g_autoptr(GString) bytes = g_string_new(NULL);
    struct packer content = {bytes, 0};
    opening_pack(&content, &recording->opening);
    g_autoptr(counted_block) start =
        recording_pack(recording, BLOCK_START, checkpoint->header.tally, &content);
    outlet_put(outlet, start);
    for (unsigned i = 0; i < recording->symbols->len; i++)
        outlet_put(outlet, recording->symbols->pdata[i]);
    outlet_put(outlet, checkpoint);
}
