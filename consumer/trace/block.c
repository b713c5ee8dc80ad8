/* The frame of a trace file. */
#include "trace/block.h"

#include <string.h>
#include <zlib.h>

#include "trace/repeats.h"

#define LEVEL 1

uint32_t checksum(const void *bytes, size_t count)
{
    return (uint32_t)crc32_z(0, bytes, count);
}

struct file_header file_header(void)
{
    struct file_header header = {TRACE_MAGIC, TRACE_VERSION, 0};
    header.checksum = checksum(&header, offsetof(struct file_header, checksum));
    return header;
}

static bool has_words(const struct block_header *header, size_t bytes)
{
    return header->kind == BLOCK_EVENTS && bytes % sizeof(uint64_t) == 0;
}

struct block *block_pack(ZSTD_CCtx *context, struct block_header model,
                         const struct packer *content)
{
    const GString *bytes = content->bytes;
    size_t count = bytes->len;
    g_autoptr(GString) runs = g_string_new(NULL);
    if (has_words(&model, count)) {
        repeats_remove(&(struct packer){runs, 0}, (const uint64_t *)bytes->str, count / 8);
        bytes = runs->len < count ? runs : bytes;
    }
    size_t room = ZSTD_compressBound(bytes->len);
    g_autofree void *frame = g_malloc(room);
    size_t length = ZSTD_compressCCtx(context, frame, room, bytes->str, bytes->len, LEVEL);
    if (ZSTD_isError(length))
        g_error("cannot compress: %s", ZSTD_getErrorName(length)); /* only for want of memory */

    memcpy(model.magic, BLOCK_MAGIC, sizeof model.magic);
    model.content_bytes = (uint32_t)count;
    uint64_t least = (content_cost(&model) + content->cost) / COST_PER_STORED_BYTE;
    model.stored_bytes = (uint32_t)MAX(length, MIN(least, BLOCK_LIMIT));
    struct block *block = g_rc_box_alloc(sizeof *block + model.stored_bytes);
    memcpy(block->stored, frame, length);
    memset(block->stored + length, 0, model.stored_bytes - length);
    model.stored_checksum = checksum(block->stored, model.stored_bytes);
    model.checksum = checksum(&model, offsetof(struct block_header, checksum));
    block->header = model;
    return block;
}

bool block_unpack(ZSTD_DCtx *context, const struct block_header *header, const void *stored,
                  void *content)
{
    /* The library would also try its decoders for obsolete formats. */
    const uint32_t magic = ZSTD_MAGICNUMBER;
    if (header->stored_bytes < sizeof magic || memcmp(stored, &magic, sizeof magic) != 0)
        return false;
    size_t length = ZSTD_findFrameCompressedSize(stored, header->stored_bytes);
    size_t count = header->content_bytes;
    if (!ZSTD_isError(length))
        length = ZSTD_decompressDCtx(context, content, count, stored, length);
    if (ZSTD_isError(length) || length == count || length == 0 || !has_words(header, count))
        return length == count;
    g_autofree unsigned char *runs = g_memdup2(content, length);
    return repeats_restore(&(struct unpacker){.next = runs, .end = runs + length}, content,
                           count / 8);
}
