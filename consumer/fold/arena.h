/* The memory of one monitor: a jemalloc arena of its own, or a list of malloc's blocks in a process
 * that does not have jemalloc, which cannot be loaded late. */
#pragma once

#include <glib.h>
#include <stdint.h>

struct arena {
    unsigned index;     /* jemalloc's */
    GHashTable *blocks; /* without jemalloc: their sizes */
    uint64_t bytes, peak;
};

void arena_open(struct arena *arena);
void arena_close(struct arena *arena);

/* Zeroed memory, or NULL. `alignment` is a power of two. */
void *arena_alloc(struct arena *arena, size_t bytes, size_t alignment);
void arena_free(struct arena *arena, void *memory);

/* Frees everything. */
void arena_empty(struct arena *arena);
