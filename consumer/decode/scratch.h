/* Memory that lasts for one batch. */
#pragma once

#include <glib.h>

struct scratch {
    GSList *blocks;    /* the one in use first */
    size_t used, size; /* of that block */
    size_t total;
};

/* Starts a block with room for so many bytes. */
void scratch_grow(struct scratch *scratch, size_t bytes);

static inline void *scratch_alloc(struct scratch *scratch, size_t bytes)
{
    bytes = (bytes + 7) & ~(size_t)7;
    if (!scratch->blocks || bytes > scratch->size - scratch->used)
        scratch_grow(scratch, bytes);
    scratch->used += bytes;
    scratch->total += bytes;
    return (char *)scratch->blocks->data + scratch->used - bytes;
}

void *scratch_copy(struct scratch *scratch, const void *from, size_t bytes);

void scratch_empty(struct scratch *scratch);
