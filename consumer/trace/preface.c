/* Checks the start of a trace file. */
#include "trace/preface.h"

#include <inttypes.h>

#define START_BLOCK_LIMIT (16 << 20)

char *preface_fault(const char *name, const struct scanner *scanner, enum finding finding)
{
    switch (finding) {
    case FOUND_HEADER:
        return scanner->version >= 1 && scanner->version <= TRACE_VERSION
                   ? NULL
                   : g_strdup_printf("%s was written by a newer foldt (format %u, not %u); upgrade",
                                     name, scanner->version, TRACE_VERSION);
    case FOUND_END:
        return g_strdup_printf("%s is empty", name);
    case FOUND_CUT:
        return g_strdup_printf("%s is truncated within its header", name);
    case FOUND_DAMAGE:
        return g_strdup_printf("%s: the header at offset %" PRIu64 " is damaged", name,
                               scanner->found_at);
    case FOUND_READ_ERROR:
        return g_strdup_printf("cannot read %s: %s", name, g_strerror(scanner->cause));
    default:
        return scanner->found_at > 0
                   ? g_strdup_printf("%s: what follows the trace, at offset %" PRIu64
                                     ", is not a trace",
                                     name, scanner->found_at)
                   : g_strdup_printf("%s is not a foldt trace; if it is a tracer's text, use "
                                     "\"foldt import\"",
                                     name);
    }
}

bool preface_start_block(const struct scanner *scanner, struct start_block *start_block)
{
    const struct block_header *header = &scanner->header;
    if (header->kind != BLOCK_START || header->content_bytes > START_BLOCK_LIMIT)
        return false;
    ZSTD_DCtx *context = ZSTD_createDCtx();
    g_autofree unsigned char *content = g_malloc(header->content_bytes + 1);
    struct unpacker in = {content, content + header->content_bytes, &(uint64_t){0}, FREE_COST,
                          !block_unpack(context, header, scanner->stored, content)};
    ZSTD_freeDCtx(context);
    start_block_unpack(&in, start_block);
    return !in.bad;
}

char *preface_lack(const char *name, const struct attribute_set *needed,
                   const struct attribute_set *had, bool is_allowed)
{
    const char *value = attribute_set_lacking_value(needed, had);
    g_autofree char *options = value ? NULL : attribute_set_lacking(needed, had);
    if (!value && !options)
        return NULL;
    return g_strdup_printf(
        "%s lacks %s%s; record with %s%s", name, value ? value : "what a monitor reads",
        is_allowed ? ", so the results are incomplete" : "", value ? "the same -e or -m" : options,
        is_allowed ? "" : ", or replay with --allow-missing");
}
