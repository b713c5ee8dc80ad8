/* Stores fetch lists. */
#include "lists.h"

#include "kept.h"
#include "mapping.h"

#define STORE_BYTES ((STORE_STEPS + 2 * FETCH_STEPS) * sizeof(uint64_t))

static void *_Atomic store;
static _Atomic uint64_t stored;

uint64_t foldt_store_fetches(uint64_t plan, const uint64_t *list, uintptr_t module)
{
    size_t count = 1;
    for (int ends = 0; ends < 2 && count < FETCH_STEPS; count++)
        ends += fetch_kind(list[count]) == FETCH_END;
    uint64_t *steps = map_once(&store, STORE_BYTES), index = atomic_fetch_add(&stored, count);
    if (!steps || index >= STORE_STEPS)
        return (plan & ~PLAN_FETCH) | (list[0] & ~PLAN_FETCH);
    for (size_t i = 0; i < count; i++)
        steps[index + i] = i > 0 && fetch_kind(list[i]) == FETCH_MODULE
                               ? fetch_step(FETCH_NUMBER, (int64_t)module + fetch_operand(list[i]))
                               : list[i];
    return plan | index * PLAN_WORD(0);
}

void foldt_drop_fetches(void)
{
    foldt_drop_kept();
    if (store)
        SYS(madvise, store, STORE_BYTES, MADV_DONTNEED);
    stored = 0;
}

const uint64_t *foldt_lists(void)
{
    return store;
}
