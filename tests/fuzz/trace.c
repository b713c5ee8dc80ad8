/* Fuzzes the reader of trace files.
 *
 * The first byte has options. The rest is a file; or, to get past checksums and compression, a list
 * of blocks, each as a kind, three bytes for its tally, a 16-bit length and the content. */
#include <string.h>

#include "fuzz.h"
#include "trace/block.h"
#include "trace/repeats.h"

enum { AS_BLOCKS = 1, SKIP_DAMAGED = 2, FILTER = 4, VERSION_SHIFT = 3 };

static void assemble(GString *file, uint32_t version, const uint8_t *data, size_t size)
{
    static ZSTD_CCtx *context;
    context = context ? context : ZSTD_createCCtx();
    struct file_header header = file_header();
    header.version = CLAMP(version, 1, TRACE_VERSION);
    header.checksum = checksum(&header, offsetof(struct file_header, checksum));
    for (size_t length = 0; size >= 6; data += 6 + length, size -= 6 + length) {
        if (file->len == 0 || data[0] & 8)
            g_string_append_len(file, (const char *)&header, sizeof header);
        length = MIN((size_t)(data[4] | data[5] << 8), size - 6);
        struct block_header model = {.kind = data[0] & 7,
                                     .recording = 1 + (data[0] >> 4),
                                     .counts = {data[1], data[2], data[3]}};
        g_autoptr(GString) content = g_string_new_len((const char *)data + 6, (gssize)length);
        g_autoptr(counted_block) block = block_pack(context, model, &(struct packer){content, 0});
        g_string_append_len(file, (const char *)block, (gssize)block_bytes(block));
    }
}

/* In a file, these would be behind the compression. */
static void take_as_runs(const uint8_t *data, size_t size)
{
    size_t count = 1 + (size_t)*data * 4;
    g_autofree uint64_t *words = g_new(uint64_t, count);
    repeats_restore(&(struct unpacker){.next = data + 1, .end = data + size}, words, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    take_as_runs(data, size);
    g_autoptr(GString) file = g_string_new(NULL);
    if (*data & AS_BLOCKS)
        assemble(file, *data >> VERSION_SHIFT, data + 1, size - 1);
    else
        g_string_append_len(file, (const char *)data + 1, (gssize)size - 1);
    const char *path = file_with(0, file->str, file->len);
    examine_file(path, *data & SKIP_DAMAGED, *data & FILTER ? "*e*" : NULL);
    g_autoptr(foldt_error) error = NULL;
    foldt_outcome *outcome = foldt_describe_trace(path, &error);
    REQUIRE(!outcome == !!error);
    if (outcome)
        g_free(foldt_outcome_text(outcome, true));
    foldt_outcome_free(outcome);
    return 0;
}
