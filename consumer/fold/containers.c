/* The slow paths of <foldt/containers.h>. */
#include <string.h>

#include "fold/instance.h"
#include "results/result.h"

/* An index that jumps past this is a mistake, such as an address, a hash or a size. */
#define LEAP_LIMIT ((size_t)1 << 27)

static void *allocate_items(size_t count, size_t item_bytes)
{
    size_t bytes = 0;
    return foldt_alloc(__builtin_mul_overflow(count, item_bytes, &bytes) ? SIZE_MAX : bytes);
}

static void *reallocate_items(void *items, size_t used, size_t count, size_t item_bytes)
{
    void *larger = allocate_items(count, item_bytes);
    if (items)
        memcpy(larger, items, used * item_bytes);
    foldt_free(items);
    return larger;
}

void foldt_array_grow(foldt_array *array, size_t index, size_t item_bytes)
{
    if (index >= LEAP_LIMIT && index / 2 > array->length)
        monitor_stop(
            __builtin_return_address(0),
            "the index %td is %s; a histogram or an array takes small numbers from 0, and a "
            "foldt_map takes any",
            (ptrdiff_t)index, (ptrdiff_t)index < 0 ? "negative" : "too large");
    size_t length = index + index / 2 + 8;
    array->items = reallocate_items(array->items, array->length, length, item_bytes);
    array->length = length;
}

void foldt_merge_histogram(foldt_histogram *sum, const foldt_histogram *part)
{
    for (size_t index = part->counts.length; index-- > 0;) {
        uint64_t count = foldt_count_of(part, index);
        if (count)
            foldt_add(sum, index, count);
    }
}

static struct foldt_arc_slot *arc_slot(const foldt_arc_counts *arcs, uint64_t key)
{
    size_t slot = foldt_hash(key) & arcs->mask;
    while (arcs->slots[slot].key && arcs->slots[slot].key != key)
        slot = (slot + 1) & arcs->mask;
    return &arcs->slots[slot];
}

static void grow_arcs(foldt_arc_counts *arcs)
{
    foldt_arc_counts old = *arcs;
    arcs->mask = old.slots ? 2 * old.mask + 1 : 255;
    arcs->slots = allocate_items(arcs->mask + 1, sizeof *arcs->slots);
    for (size_t i = 0; old.slots && i <= old.mask; i++) {
        if (old.slots[i].key)
            *arc_slot(arcs, old.slots[i].key) = old.slots[i];
    }
    foldt_free(old.slots);
}

/* The inline path probes one slot only, so the table is kept sparse and the busier of two colliding
 * arcs gets that slot. The other stays reachable, as no slot between them is free. */
void foldt_add_arc_slowly_(foldt_arc_counts *arcs, uint64_t key, uint64_t amount)
{
    if (4 * arcs->used >= arcs->mask)
        grow_arcs(arcs);
    struct foldt_arc_slot *slot = arc_slot(arcs, key);
    arcs->used += !slot->key;
    slot->key = key;
    slot->count += amount;
    struct foldt_arc_slot *home = &arcs->slots[foldt_hash(key) & arcs->mask];
    if (slot->count > 2 * home->count) {
        struct foldt_arc_slot displaced = *home;
        *home = *slot;
        *slot = displaced;
    }
}

void foldt_count_arc_slowly(foldt_arc_counts *arcs, uint64_t key)
{
    foldt_add_arc_slowly_(arcs, key, 1);
}

void(foldt_add_arc)(foldt_arc_counts *arcs, const foldt_procedure *from, const foldt_procedure *to,
                    uint64_t amount)
{
    foldt_add_arc_slowly_(arcs, foldt_arc_key_(from, to), amount);
}

void foldt_merge_arcs(foldt_arc_counts *sum, const foldt_arc_counts *part)
{
    for (size_t i = 0; part->slots && i <= part->mask; i++) {
        if (part->slots[i].key)
            foldt_add_arc_slowly_(sum, part->slots[i].key, part->slots[i].count);
    }
}

/* A map keeps its entries side by side, and finds them through an index that is at most half full,
 * whose slots hold an entry's position plus one. An entry is its key, then its value. */
#define VALUE_OFFSET _Alignof(max_align_t)

static char *entry_at(const foldt_map *map, size_t position)
{
    return map->entries + position * map->entry_bytes;
}

static uint64_t key_at(const foldt_map *map, size_t position)
{
    return *(const uint64_t *)entry_at(map, position);
}

static size_t home_of(const foldt_map *map, uint64_t key)
{
    return foldt_hash(key ^ key >> 29) & map->mask;
}

static uint32_t *index_slot(const foldt_map *map, uint64_t key)
{
    size_t slot = home_of(map, key);
    while (map->index[slot] && key_at(map, map->index[slot] - 1) != key)
        slot = (slot + 1) & map->mask;
    return &map->index[slot];
}

static void grow_map(foldt_map *map)
{
    if (map->mask >= (size_t)1 << 28)
        foldt_abort("a map has more than %zu entries", map->size);
    map->mask = map->index ? 2 * map->mask + 1 : 15;
    map->entries = reallocate_items(map->entries, map->size, map->mask / 2 + 1, map->entry_bytes);
    foldt_free(map->index);
    map->index = allocate_items(map->mask + 1, sizeof *map->index);
    for (size_t i = 0; i < map->size; i++)
        *index_slot(map, key_at(map, i)) = (uint32_t)i + 1;
}

void *foldt_map_lookup(const foldt_map *map, uint64_t key)
{
    uint32_t found = map->index ? *index_slot(map, key) : 0;
    return found ? entry_at(map, found - 1) + VALUE_OFFSET : NULL;
}

void *foldt_map_insert(foldt_map *map, uint64_t key, size_t value_bytes)
{
    size_t entry_bytes = (2 * VALUE_OFFSET + value_bytes - 1) / VALUE_OFFSET * VALUE_OFFSET;
    if (map->index && map->entry_bytes != entry_bytes)
        foldt_abort("a map is used with values of two types");
    void *value = foldt_map_lookup(map, key);
    if (value)
        return value;
    map->entry_bytes = entry_bytes;
    if (!map->index || map->size > map->mask / 2)
        grow_map(map);
    char *entry = memset(entry_at(map, map->size), 0, entry_bytes);
    memcpy(entry, &key, sizeof key);
    *index_slot(map, key) = (uint32_t)map->size + 1;
    map->size++;
    return entry + VALUE_OFFSET;
}

/* Closes the hole, so that no search stops short of its entry. */
static void vacate(foldt_map *map, size_t hole)
{
    for (size_t slot = (hole + 1) & map->mask; map->index[slot]; slot = (slot + 1) & map->mask) {
        size_t home = home_of(map, key_at(map, map->index[slot] - 1));
        if (((slot - home) & map->mask) >= ((slot - hole) & map->mask)) {
            map->index[hole] = map->index[slot];
            hole = slot;
        }
    }
    map->index[hole] = 0;
}

bool foldt_map_delete(foldt_map *map, uint64_t key)
{
    uint32_t *slot = map->index ? index_slot(map, key) : NULL;
    if (!slot || !*slot)
        return false;
    uint32_t removed = *slot;
    vacate(map, (size_t)(slot - map->index));
    if (removed != map->size--) {
        *index_slot(map, key_at(map, map->size)) = removed;
        memcpy(entry_at(map, removed - 1), entry_at(map, map->size), map->entry_bytes);
    }
    return true;
}

bool foldt_map_next(const foldt_map *map, foldt_entry *entry)
{
    if (entry->next >= map->size)
        return false;
    entry->key = key_at(map, entry->next);
    entry->value = entry_at(map, entry->next++) + VALUE_OFFSET;
    return true;
}

/* Texts are keyed by a hash, and one that collides tries the next key. */
const char *foldt_intern(const char *text)
{
    uint64_t key = UINT64_C(0xcbf29ce484222325);
    for (const char *at = text; *at; at++)
        key = (key ^ (unsigned char)*at) * UINT64_C(0x100000001b3);
    for (;; key++) {
        char **copy = foldt_map_at(&current_instance()->interned, key, char *);
        if (!*copy)
            *copy = instance_strdup(text);
        if (strcmp(*copy, text) == 0)
            return *copy;
    }
}

foldt_table *foldt_result_procs(foldt_result *result, const char *name,
                                const foldt_proc_counts *counts, const char *count_column)
{
    foldt_table *table = foldt_result_table(result, name, "name", count_column);
    for (uint32_t id = 0; id < counts->by_id.counts.length; id++) {
        uint64_t count = foldt_count_of(&counts->by_id, id);
        if (count)
            foldt_row(table, foldt_proc_by_id(id), count);
    }
    foldt_table_rank(table);
    foldt_table_shares(table);
    return table;
}

foldt_table *foldt_graph_new(foldt_result *result, const char *name, const foldt_arc_counts *arcs)
{
    foldt_table *table = foldt_result_table(result, name, "from", "to", "count");
    table->shape = SHAPE_GRAPH;
    for (size_t i = 0; arcs && arcs->slots && i <= arcs->mask; i++) {
        uint64_t ids = arcs->slots[i].key - 1;
        if (arcs->slots[i].key)
            foldt_row(table, foldt_proc_by_id(ids >> 32), foldt_proc_by_id((uint32_t)ids),
                      arcs->slots[i].count);
    }
    foldt_table_rank(table);
    return table;
}
