/* pprof's gzipped protocol buffer, with a type of sample for each tree. The numbers of the fields
 * are those of its profile.proto. */
#include <string.h>
#include <zlib.h>

#include "base/text.h"
#include "results/tree.h"
#include "writers/format.h"

enum {
    SAMPLE_TYPE = 1,
    SAMPLE,
    MAPPING,
    LOCATION,
    FUNCTION,
    STRING_TABLE,
    COMMENT = 13,
    DEFAULT_SAMPLE_TYPE
};

struct profile {
    GString *out;
    GHashTable *strings, *functions; /* their numbers, by their texts */
};

static void put_varint(GString *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        g_string_append_c(out, (char)(number | 0x80));
    g_string_append_c(out, (char)number);
}

static void put_number(GString *out, unsigned field, uint64_t number)
{
    put_varint(out, field << 3);
    put_varint(out, number);
}

/* Empties `content`. */
static void put_nested(GString *out, unsigned field, GString *content)
{
    put_varint(out, field << 3 | 2);
    put_varint(out, content->len);
    g_string_append_len(out, content->str, (gssize)content->len);
    g_string_truncate(content, 0);
}

static uint64_t string_number(struct profile *profile, const char *text)
{
    unsigned number;
    if (text_number(profile->strings, text, &number)) {
        g_autoptr(GString) printable = g_string_new(NULL);
        text_append_printable(printable, text);
        put_nested(profile->out, STRING_TABLE, printable);
    }
    return number - 1;
}

/* A function has one location, with the same number. */
static uint64_t location_number(struct profile *profile, const struct node *node)
{
    unsigned number;
    if (!text_number(profile->functions, node->name, &number))
        return number;
    g_autoptr(GString) message = g_string_new(NULL), line = g_string_new(NULL);
    put_number(message, 1, number);
    put_number(message, 2, string_number(profile, node->name));
    put_number(message, 4, string_number(profile, node->place.file ? node->place.file : ""));
    put_number(message, 5, (uint64_t)node->place.line);
    put_nested(profile->out, FUNCTION, message);
    put_number(line, 1, number);
    put_number(line, 2, (uint64_t)node->place.line);
    put_number(message, 1, number);
    put_number(message, 2, 1);
    put_nested(message, 4, line);
    put_nested(profile->out, LOCATION, message);
    return number;
}

static void put_tree(struct profile *profile, const GArray *trees, unsigned index)
{
    const struct found_table *found = &g_array_index(trees, struct found_table, index);
    const char *unit = found->table->columns[TREE_AMOUNT];
    g_autofree char *type = g_strconcat(found->monitor, ".", found->name, NULL);
    g_autoptr(GString) message = g_string_new(NULL), packed = g_string_new(NULL);
    put_number(message, 1, string_number(profile, type));
    put_number(message, 2,
               string_number(profile, name_is_of_time(unit)        ? "nanoseconds"
                                      : strcmp(unit, "bytes") == 0 ? unit
                                                                   : "count"));
    put_nested(profile->out, SAMPLE_TYPE, message);
    if (index == 0)
        put_number(profile->out, DEFAULT_SAMPLE_TYPE, string_number(profile, type));

    g_auto(stack_tree) tree;
    tree_read(&tree, found->table, STACK_DEPTH_LIMIT);
    g_autofree uint64_t *locations = g_new(uint64_t, tree.size);
    for (uint32_t i = 1; i < tree.size; i++) {
        locations[i] = location_number(profile, &tree.nodes[i]);
        if (!tree.nodes[i].self)
            continue;
        for (uint32_t frame = i; frame; frame = tree.nodes[frame].parent)
            put_varint(packed, locations[frame]);
        put_nested(message, 1, packed);
        for (unsigned column = 0; column < trees->len; column++)
            put_varint(packed, column == index ? tree.nodes[i].self : 0);
        put_nested(message, 2, packed);
        put_nested(profile->out, SAMPLE, message);
    }
}

static bool append_gzipped(GString *out, const GString *bytes, foldt_error **error)
{
    z_stream stream = {.next_in = (Bytef *)bytes->str, .avail_in = (uInt)bytes->len};
    if (bytes->len > INT32_MAX || deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED,
                                               MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY) != Z_OK)
        return fail(error,
                    "the profile is too large for pprof; use --only, or the format callgrind");
    stream.avail_out = (uInt)deflateBound(&stream, bytes->len);
    stream.next_out = (Bytef *)g_string_set_size(out, stream.avail_out)->str;
    deflate(&stream, Z_FINISH);
    g_string_truncate(out, stream.total_out);
    return deflateEnd(&stream) == Z_OK || fail(error, "cannot compress the profile");
}

static bool write_pprof(struct page *page, const foldt_outcome *outcome, foldt_error **error)
{
    g_autoptr(GString) out = g_string_new(NULL), mapping = g_string_new(NULL);
    g_autoptr(GHashTable) strings = text_table_new(), functions = text_table_new();
    struct profile profile = {out, strings, functions};
    string_number(&profile, "");
    /* The mapping says that all names are resolved, so pprof looks for no binary. */
    put_number(mapping, 1, 1);
    put_number(mapping, 5, string_number(&profile, "foldt"));
    put_number(mapping, 7, true);
    put_nested(out, MAPPING, mapping);
    g_autoptr(GArray) trees = tables_of_shape(outcome, SHAPE_TREE);
    for (unsigned i = 0; i < trees->len; i++)
        put_tree(&profile, trees, i);
    g_autofree char *caveat = outcome_caveat(outcome);
    if (caveat)
        put_number(out, COMMENT, string_number(&profile, caveat));
    return append_gzipped(page->text, out, error);
}

const struct format pprof_format = {.name = "pprof",
                                    .extension = "pprof",
                                    .need = &need_of_tree,
                                    .one_outcome = true,
                                    .write = write_pprof};
