/* Containers for accumulators. Part of <foldt/monitor.h>.
 *
 * A zeroed container is empty and ready for use. All of them grow in the monitor's own arena, which
 * is emptied after `post_process`, so nothing needs freeing. Monitors do not read their fields. */
#ifndef FOLDT_CONTAINERS_H
#define FOLDT_CONTAINERS_H

#include <foldt/event.h>

#pragma GCC visibility push(default)

/* Zeroed memory. Never NULL: a shortage ends the fold with an error. */
void *foldt_alloc(size_t bytes);
void foldt_free(void *memory);

/* The monitor's one copy of this text, so that equal texts give equal pointers and can be keys. */
const char *foldt_intern(const char *text);

/* A growing array. */
typedef struct foldt_array {
    void *items;
    size_t length;
} foldt_array;

void foldt_array_grow(foldt_array *array, size_t index, size_t item_bytes);

static inline void *foldt_array_item(foldt_array *array, size_t index, size_t item_bytes)
{
    if (__builtin_expect(index >= array->length, 0))
        foldt_array_grow(array, index, item_bytes);
    return (char *)array->items + index * item_bytes;
}

/* A pointer to an item, which starts zeroed. Valid until the array next grows. */
#define foldt_array_at(array, index, type) ((type *)foldt_array_item(array, index, sizeof(type)))

/* Counters by small number, such as a depth. A negative or huge one stops the monitor. */
typedef struct foldt_histogram {
    foldt_array counts;
} foldt_histogram;

static inline void foldt_count(foldt_histogram *histogram, size_t index)
{
    ++*foldt_array_at(&histogram->counts, index, uint64_t);
}

static inline uint64_t foldt_count_of(const foldt_histogram *histogram, size_t index)
{
    return index < histogram->counts.length ? ((uint64_t *)histogram->counts.items)[index] : 0;
}

static inline void foldt_add(foldt_histogram *histogram, size_t index, uint64_t amount)
{
    *foldt_array_at(&histogram->counts, index, uint64_t) += amount;
}

/* For `.merge`, like the others of its kind: adds the second's counters to the first's. */
void foldt_merge_histogram(foldt_histogram *sum, const foldt_histogram *part);

/* Counters by procedure. */
typedef struct foldt_proc_counts {
    foldt_histogram by_id;
} foldt_proc_counts;

static inline void foldt_count_proc(foldt_proc_counts *counts, const foldt_procedure *proc)
{
    foldt_count(&counts->by_id, proc->id);
}

static inline uint64_t foldt_proc_count(const foldt_proc_counts *counts,
                                        const foldt_procedure *proc)
{
    return foldt_count_of(&counts->by_id, proc->id);
}

static inline void foldt_add_proc(foldt_proc_counts *counts, const foldt_procedure *proc,
                                  uint64_t amount)
{
    foldt_add(&counts->by_id, proc->id, amount);
}

static inline void foldt_merge_procs(foldt_proc_counts *sum, const foldt_proc_counts *part)
{
    foldt_merge_histogram(&sum->by_id, &part->by_id);
}

/* Counters by pair of procedures. */
typedef struct foldt_arc_counts {
    struct foldt_arc_slot {
        uint64_t key, count;
    } * slots;
    size_t mask, used;
} foldt_arc_counts;

void foldt_count_arc_slowly(foldt_arc_counts *arcs, uint64_t key);

static inline size_t foldt_hash(uint64_t key)
{
    return (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 36);
}

/* Zero marks a free slot. */
static inline uint64_t foldt_arc_key_(const foldt_procedure *from, const foldt_procedure *to)
{
    return ((uint64_t)from->id << 32) + to->id + 1;
}

void foldt_add_arc(foldt_arc_counts *arcs, const foldt_procedure *from, const foldt_procedure *to,
                   uint64_t amount);
void foldt_add_arc_slowly_(foldt_arc_counts *arcs, uint64_t key, uint64_t amount);

static inline void foldt_add_arc_(foldt_arc_counts *arcs, const foldt_procedure *from,
                                  const foldt_procedure *to, uint64_t amount)
{
    uint64_t key = foldt_arc_key_(from, to);
    size_t slot = foldt_hash(key) & arcs->mask;
    if (__builtin_expect(arcs->slots && arcs->slots[slot].key == key, 1))
        arcs->slots[slot].count += amount;
    else
        foldt_add_arc_slowly_(arcs, key, amount);
}

#define foldt_add_arc(arcs, from, to, amount) foldt_add_arc_(arcs, from, to, amount)

static inline void foldt_count_arc(foldt_arc_counts *arcs, const foldt_procedure *from,
                                   const foldt_procedure *to)
{
    foldt_add_arc(arcs, from, to, 1);
}

void foldt_merge_arcs(foldt_arc_counts *sum, const foldt_arc_counts *part);

/* A map from integers or pointers to values of one type. A pointer to a value is valid until the
 * next insertion or removal. */
typedef struct foldt_map {
    char *entries;
    uint32_t *index;
    size_t size, mask, entry_bytes;
} foldt_map;

typedef struct foldt_entry {
    union {
        uint64_t key;
        const char *text;
        const foldt_procedure *proc;
    };
    void *value;
    size_t next;
} foldt_entry;

void *foldt_map_insert(foldt_map *map, uint64_t key, size_t value_bytes);
void *foldt_map_lookup(const foldt_map *map, uint64_t key);
bool foldt_map_delete(foldt_map *map, uint64_t key);
bool foldt_map_next(const foldt_map *map, foldt_entry *entry);

/* A pointer to the key's value, which is inserted zeroed if it is missing. */
#define foldt_map_at(map, key, type) ((type *)foldt_map_insert(map, (uint64_t)(key), sizeof(type)))

/* A pointer to the key's value, or NULL. */
#define foldt_map_find(map, key) foldt_map_lookup(map, (uint64_t)(key))

/* Returns whether the key was there. */
#define foldt_map_remove(map, key) foldt_map_delete(map, (uint64_t)(key))

static inline size_t foldt_map_size(const foldt_map *map)
{
    return map->size;
}

/* Loops over the entries: in order of insertion, except that a removal moves the last one. */
#define FOLDT_EACH(entry, map) for (foldt_entry entry = {.next = 0}; foldt_map_next(map, &(entry));)

/* One value for each live thread. */
typedef struct foldt_threads {
    foldt_array owners, values;
} foldt_threads;

static inline void *foldt_thread_item(foldt_threads *threads, const foldt_event *event,
                                      size_t bytes)
{
    FOLDT_USE_(FOLDT_USES_EVENT_);
    uint32_t *owner = foldt_array_at(&threads->owners, event->batch->thread_slot, uint32_t);
    void *value = foldt_array_item(&threads->values, event->batch->thread_slot, bytes);
    if (__builtin_expect(*owner != event->batch->thread, 0)) {
        *owner = event->batch->thread;
        __builtin_memset(value, 0, bytes);
    }
    return value;
}

/* A pointer to the value of the event's thread, which starts zeroed. */
#define foldt_per_thread(threads, event, type) \
    ((type *)foldt_thread_item(threads, event, sizeof(type)))

#pragma GCC visibility pop

#endif
