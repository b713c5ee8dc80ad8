/* One table serves all threads and fibers, since no two have the same stack pointer. A call that
 * never exits leaves its entry, until another call needs the room. */
#include "kept.h"

#include <ringbuf/sys.h>

#include "mapping.h"

#define ENTRIES (1 << 18)
#define TRIES 16
#define BUSY 1 /* the owner of an entry that is being read or written */

#define CHAINED 2 /* added to the stack pointer of a call that has made a tail call */

struct table {
    _Atomic uintptr_t owners[ENTRIES + TRIES];
    struct kept entries[ENTRIES + TRIES];
};

static void *_Atomic memory;

/* The frames of one stack lie side by side, and different stacks are scattered. */
static size_t home_of(uintptr_t sp)
{
    return (sp / 16 + ((sp >> 22) * UINT64_C(0x9e3779b97f4a7c15) >> 40)) % ENTRIES;
}

static bool claim(struct table *table, size_t index, uintptr_t owner)
{
    return owner != BUSY && atomic_load(&table->owners[index]) == owner &&
           atomic_compare_exchange_strong(&table->owners[index], &owner, BUSY);
}

static void copy(struct kept *to, const struct kept *from)
{
    to->list = from->list;
    to->known = from->known;
    to->ticket = from->ticket;
    for (size_t i = 0; i < KEPT_WORDS; i++)
        to->words[i] = from->words[i];
}

void foldt_keep_for_chain(uintptr_t sp)
{
    struct table *table = memory;
    for (size_t index = home_of(sp), end = index + TRIES; table && index < end; index++) {
        if (claim(table, index, sp))
            atomic_store_explicit(&table->owners[index], sp + CHAINED, memory_order_release);
    }
}

bool foldt_take_kept(uintptr_t sp, bool of_chain, struct kept *words)
{
    struct table *table = memory;
    for (size_t index = home_of(sp), end = index + TRIES; table && index < end; index++) {
        if (!claim(table, index, of_chain ? sp + CHAINED : sp))
            continue;
        copy(words, &table->entries[index]);
        atomic_store_explicit(&table->owners[index], 0, memory_order_release);
        return true;
    }
    return false;
}

bool foldt_keep(uintptr_t sp, struct kept *words, bool is_chained)
{
    struct table *table = map_once(&memory, sizeof *table);
    if (!table)
        return false;
    size_t home = home_of(sp), index = home;
    for (size_t old = home; old < home + TRIES; old++) {
        if (claim(table, old, sp) || (!is_chained && claim(table, old, sp + CHAINED)))
            atomic_store_explicit(&table->owners[old], 0, memory_order_release);
    }
    while (index < home + TRIES && !claim(table, index, 0))
        index++;
    if (index == home + TRIES && !claim(table, index = home, table->owners[home]))
        return false;
    words->ticket = (table->entries[index].ticket / TRIES + 1) * TRIES + index % TRIES;
    copy(&table->entries[index], words);
    atomic_store_explicit(&table->owners[index], sp, memory_order_release);
    return true;
}

void foldt_drop_kept(void)
{
    if (memory)
        SYS(madvise, memory, sizeof(struct table), MADV_DONTNEED);
}
