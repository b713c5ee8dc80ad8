/* The flight recorder: keeps the newest blocks in memory, and writes them when asked. */
#include "trace/window.h"

#include <stdio.h>

#include "trace/trace_file.h"

struct window {
    struct store store;
    struct target target;
    GQueue blocks; /* the first is a checkpoint */
    uint64_t bytes;
    bool has_written;
};

static bool is_checkpoint(const struct block *block)
{
    return block->header.kind == BLOCK_CHECKPOINT;
}

/* Drops the oldest segments, but keeps one with events. `last` is a block to come, or NULL. */
static void make_room(struct window *window, const struct block *last)
{
    const struct block *newest = last ? last : g_queue_peek_tail(&window->blocks);
    while (window->blocks.head &&
           window->bytes + (last ? block_bytes(last) : 0) > window->store.unit) {
        const GList *next = window->blocks.head->next;
        while (next && !is_checkpoint(next->data))
            next = next->next;
        if (!next ||
            ((struct block *)next->data)->header.counts.events == newest->header.counts.events)
            return;
        while (window->blocks.head != next) {
            g_autoptr(counted_block) oldest = g_queue_pop_head(&window->blocks);
            window->bytes -= block_bytes(oldest);
        }
    }
}

static void put(struct store *store, struct block *block)
{
    struct window *window = (struct window *)store;
    if (block->header.kind == BLOCK_SYMBOLS)
        return;
    g_queue_push_tail(&window->blocks, g_rc_box_acquire(block));
    window->bytes += block_bytes(block);
    store->needs_checkpoint = false;
    make_room(window, NULL);
}

/* Renames the previous snapshot, so that the newest has the target's name. */
static void keep_earlier(const struct window *window)
{
    const char *path = window->target.path;
    if (!window->has_written || !path)
        return;
    unsigned number = highest_number(path) + 1;
    g_autofree char *numbered = numbered_path(path, number);
    if (rename(path, numbered) == 0)
        notice("the events written before are now in %s", numbered);
}

static void write_out(struct store *store, struct block *last)
{
    struct window *window = (struct window *)store;
    make_room(window, last);
    const GList *link = window->blocks.head;
    struct trace_file *file =
        link ? trace_file_open(&window->target, 0, store->recording, link->data, &store->error)
             : NULL;
    if (!file)
        return;
    while ((link = link->next))
        trace_file_put(file, link->data);
    if (last)
        trace_file_put(file, last);
    disk_drain(&file->disk);
    if (!file->disk.cause)
        keep_earlier(window);
    window->has_written |= trace_file_close(file, &store->recording->end_block, &store->error);
}

static void window_free(struct store *store)
{
    struct window *window = (struct window *)store;
    g_queue_clear_full(&window->blocks, g_rc_box_release);
    target_close(&window->target);
    g_free(window);
}

struct store *window_new(struct target *target, uint64_t bytes)
{
    struct window *window = g_new(struct window, 1);
    *window = (struct window){
        .store = {put, NULL, write_out, window_free, .unit = bytes, .needs_checkpoint = true},
        .target = *target,
    };
    return &window->store;
}
