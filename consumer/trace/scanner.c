/* Finds the blocks in a stream of bytes. */
#include "trace/scanner.h"

#include <errno.h>
#include <string.h>

#define READ_BYTES 65536

void scanner_init(struct scanner *scanner, struct byte_source *byte_source)
{
    *scanner = (struct scanner){
        .byte_source = byte_source, .buffer = g_string_new(NULL), .version = TRACE_VERSION};
}

void scanner_clear(struct scanner *scanner)
{
    if (scanner->buffer)
        g_string_free(g_steal_pointer(&scanner->buffer), true);
}

static size_t available(const struct scanner *scanner)
{
    return scanner->buffer->len - scanner->used;
}

static const char *unused(const struct scanner *scanner)
{
    return scanner->buffer->str + scanner->used;
}

static void use(struct scanner *scanner, size_t count)
{
    scanner->used += count;
    scanner->offset += count;
}

/* Returns FOUND_BLOCK once that many bytes are there. The buffer grows only as they come. */
static enum finding fill(struct scanner *scanner, size_t count)
{
    GString *buffer = scanner->buffer;
    while (available(scanner) < count) {
        g_string_erase(buffer, 0, (gssize)scanner->used);
        scanner->used = 0;
        size_t length = buffer->len;
        g_string_set_size(buffer, length + READ_BYTES);
        ssize_t got =
            scanner->byte_source->read(scanner->byte_source, buffer->str + length, READ_BYTES);
        scanner->cause = errno;
        g_string_truncate(buffer, length + (size_t)MAX(got, 0));
        if (got < 0)
            return scanner->cause == EAGAIN || scanner->cause == EINTR ? FOUND_NOTHING
                                                                       : FOUND_READ_ERROR;
        if (got == 0)
            return length == 0 ? FOUND_END : FOUND_CUT;
    }
    return FOUND_BLOCK;
}

static bool take_header(struct scanner *scanner)
{
    struct file_header header;
    memcpy(&header, unused(scanner), sizeof header);
    if (memcmp(header.magic, TRACE_MAGIC, sizeof header.magic) != 0 ||
        header.checksum != checksum(&header, offsetof(struct file_header, checksum)))
        return false;
    scanner->found_at = scanner->offset;
    scanner->version = header.version;
    scanner->searching = false;
    use(scanner, sizeof header);
    return true;
}

enum finding scanner_header(struct scanner *scanner)
{
    scanner->found_at = scanner->offset;
    enum finding finding = fill(scanner, sizeof(struct file_header));
    if (memcmp(unused(scanner), TRACE_MAGIC, MIN(available(scanner), strlen(TRACE_MAGIC))) != 0)
        return FOUND_FOREIGN;
    return finding != FOUND_BLOCK ? finding : take_header(scanner) ? FOUND_HEADER : FOUND_DAMAGE;
}

static bool at_block(struct scanner *scanner)
{
    struct block_header *header = &scanner->header;
    if (memcmp(unused(scanner), BLOCK_MAGIC, sizeof header->magic) != 0)
        return false;
    memcpy(header, unused(scanner), sizeof *header);
    return header->checksum == checksum(header, offsetof(struct block_header, checksum));
}

enum finding scanner_block(struct scanner *scanner)
{
    const struct block_header *header = &scanner->header;
    for (;; use(scanner, 1)) {
        scanner->found_at = scanner->offset;
        enum finding finding = fill(scanner, sizeof *header);
        if (finding != FOUND_BLOCK)
            return finding;
        if (at_block(scanner))
            break;
        if (take_header(scanner))
            return FOUND_HEADER;
        if (!scanner->searching) {
            scanner->searching = true;
            return FOUND_DAMAGE;
        }
    }
    enum finding finding = fill(scanner, sizeof *header + header->stored_bytes);
    if (finding != FOUND_BLOCK)
        return finding;
    scanner->stored = unused(scanner) + sizeof *header;
    use(scanner, sizeof *header + header->stored_bytes);
    scanner->searching = checksum(scanner->stored, header->stored_bytes) != header->stored_checksum;
    return scanner->searching ? FOUND_DAMAGE : FOUND_BLOCK;
}
