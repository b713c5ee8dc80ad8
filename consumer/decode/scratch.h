/* Memory that lasts for one batch. */
#pragma once

#include <glib.h>

struct scratch {
    GSList *blocks;    /* the one in use first */
    size_t used, size; /* of that block */
    size_t total;
};

void *scratch_alloc(struct scratch *scratch, size_t bytes);
void *scratch_copy(struct scratch *scratch, const void *from, size_t bytes);

void scratch_empty(struct scratch *scratch);
