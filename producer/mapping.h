/* Memory that hooks take when they first need it. It is never unmapped, as a hook may be using it.
 */
#pragma once

#include <ringbuf/sys.h>

/* Blank memory, whose address stays in *place; NULL if there is no room. */
static inline void *map_once(void *_Atomic *place, size_t bytes)
{
    void *known = atomic_load(place), *fresh = known ? NULL : map_blank(bytes);
    if (!fresh || atomic_compare_exchange_strong(place, &known, fresh))
        return fresh ? fresh : known;
    SYS(munmap, fresh, bytes);
    return known;
}
