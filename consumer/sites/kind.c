/* The table of the kinds of site. */
#include "sites/kind.h"

const struct site_kind *const site_kinds[] = {
    &nested_hook_kind, &hook_kind,          &saving_hook_kind,
    &frame_hook_kind,  &portable_hook_kind, &probe_kind,
    &block_kind,       &caller_kind,        NULL};

const struct site_kind *site_kind_numbered(unsigned number)
{
    EACH_KIND (kind) {
        if (kind->encoding == ENCODING_CALLS && kind->number == number)
            return kind;
    }
    return NULL;
}

const struct site_kind *foldt_private_site_kind(const struct compilation *compilation,
                                                bool of_blocks)
{
    EACH_KIND (kind) {
        if (!of_blocks && kind->suits && kind->suits(compilation))
            return kind;
    }
    return &block_kind;
}
