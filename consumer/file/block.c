/* The frame of a trace file. */
#include "file/block.h"

#include <string.h>
#include <zlib.h>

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

struct block *block_pack(ZSTD_CCtx *context, struct block_header model,
                         const struct packer *content)
{
    size_t count = content->bytes->len, room = ZSTD_compressBound(count);
    g_autofree void *frame = g_malloc(room);
    size_t length = ZSTD_compressCCtx(context, frame, room, content->bytes->str, count, LEVEL);
    if (ZSTD_isError(length))
        g_error("cannot compress: %s", ZSTD_getErrorName(length)); /* only for want of memory */

    memcpy(model.magic, BLOCK_MAGIC, sizeof model.magic);
    model.content_bytes = (uint32_t)count;
    uint64_t least = (content_effort(&model) + content->effort) / EFFORT_PER_BYTE;
    model.stored_bytes = (uint32_t)MAX(length, MIN(least, BLOCK_LIMIT));
    struct block *block = g_rc_box_alloc0(sizeof *block + model.stored_bytes);
    memcpy(block->stored, frame, length);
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
    return !ZSTD_isError(length) && ZSTD_decompressDCtx(context, content, header->content_bytes,
                                                        stored, length) == header->content_bytes;
}
