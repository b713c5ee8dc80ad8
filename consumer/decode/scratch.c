/* Memory that lasts for one batch. */
#include "decode/scratch.h"

#include <string.h>

#define BLOCK_BYTES 16384

void scratch_grow(struct scratch *scratch, size_t bytes)
{
    scratch->size = MAX(bytes, BLOCK_BYTES);
    scratch->blocks = g_slist_prepend(scratch->blocks, g_malloc(scratch->size));
    scratch->used = 0;
}

void *scratch_copy(struct scratch *scratch, const void *from, size_t bytes)
{
    return memcpy(scratch_alloc(scratch, bytes), from, bytes);
}

void scratch_empty(struct scratch *scratch)
{
    g_slist_free_full(scratch->blocks, g_free);
    *scratch = (struct scratch){0};
}
