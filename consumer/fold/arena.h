/* The memory of one monitor: its own jemalloc arena. jemalloc cannot be loaded late, so a process
 * without it gets a table of malloc's blocks instead. */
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

void arena_empty(struct arena *arena);
