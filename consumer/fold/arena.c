/* The memory of one monitor. */
#include "fold/arena.h"

#include <jemalloc/jemalloc.h>
#include <stdio.h>
#include <string.h>

#pragma weak mallctl
#pragma weak mallocx
#pragma weak dallocx
#pragma weak sallocx

/* A thread cache would hand out memory from any arena. */
#define FLAGS(arena) (MALLOCX_ARENA((arena)->index) | MALLOCX_TCACHE_NONE)

static void command(const struct arena *arena, const char *verb)
{
    char name[64];
    snprintf(name, sizeof name, "arena.%u.%s", arena->index, verb);
    mallctl(name, NULL, NULL, NULL, 0);
}

void arena_open(struct arena *arena)
{
    size_t size = sizeof arena->index;
    bool has_arena = mallctl && mallctl("arenas.create", &arena->index, &size, NULL, 0) == 0;
    arena->blocks = has_arena ? NULL : g_hash_table_new_full(NULL, NULL, free, NULL);
}

void arena_close(struct arena *arena)
{
    if (arena->blocks)
        g_hash_table_unref(arena->blocks);
    else
        command(arena, "destroy");
}

static size_t size_of(const struct arena *arena, void *memory)
{
    return !memory         ? 0
           : arena->blocks ? GPOINTER_TO_SIZE(g_hash_table_lookup(arena->blocks, memory))
                           : sallocx(memory, FLAGS(arena));
}

void *arena_alloc(struct arena *arena, size_t bytes, size_t alignment)
{
    if (bytes > PTRDIFF_MAX)
        return NULL;
    bytes = MAX(bytes, 1);
    alignment = MAX(alignment, _Alignof(max_align_t));
    void *memory = NULL;
    if (!arena->blocks)
        memory = mallocx(bytes, FLAGS(arena) | MALLOCX_ZERO | MALLOCX_ALIGN(alignment));
    else if (posix_memalign(&memory, alignment, bytes) == 0)
        g_hash_table_insert(arena->blocks, memset(memory, 0, bytes), GSIZE_TO_POINTER(bytes));
    arena->bytes += size_of(arena, memory);
    arena->peak = MAX(arena->peak, arena->bytes);
    return memory;
}

void arena_free(struct arena *arena, void *memory)
{
    arena->bytes -= size_of(arena, memory);
    if (arena->blocks)
        g_hash_table_remove(arena->blocks, memory);
    else if (memory)
        dallocx(memory, FLAGS(arena));
}

void arena_empty(struct arena *arena)
{
    arena->bytes = arena->peak = 0;
    if (arena->blocks)
        g_hash_table_remove_all(arena->blocks);
    else
        command(arena, "reset");
}
