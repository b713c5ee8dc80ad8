/* Writes a recording as it goes, to one file or to a series of them. */
#include "trace/series.h"

#include <unistd.h>

#include "trace/trace_file.h"

#define FLUSH_PERIOD 250000

struct series {
    struct store store;
    struct target target;
    struct rotation rotation;
    bool complete;

    struct trace_file *file;
    unsigned first_number, number; /* zero without rotation */
    uint64_t start_length, start_time;
};

static bool rotates(const struct series *series)
{
    return series->rotation.bytes || series->rotation.seconds > 0;
}

static void close_file(struct series *series, const struct end_block *end_block)
{
    if (series->file)
        trace_file_close(g_steal_pointer(&series->file), end_block, &series->store.error);
}

static void start_file(struct series *series, const struct block *checkpoint)
{
    struct store *store = &series->store;
    struct end_block end_block = store->recording->end_block;
    end_block.kind = TRACE_END_CONTINUED;
    end_block.reason = "";
    close_file(series, &end_block);
    if (store->error)
        return;
    series->number += rotates(series);
    series->file = trace_file_open(&series->target, series->number, store->recording, checkpoint,
                                   &store->error);
    if (!series->file)
        return;
    if (!series->complete)
        trace_file_publish(series->file);
    series->start_length = series->file->disk.length;
    series->start_time = end_block.time;
    uint64_t keep = series->rotation.keep;
    if (keep && series->number - series->first_number >= keep && !series->file->disk.cause) {
        g_autofree char *oldest =
            numbered_path(series->target.path, series->number - (unsigned)keep);
        unlink(oldest);
    }
}

/* Closes a failed file, and asks for a checkpoint when a new file is due. */
static void inspect(struct series *series)
{
    const struct rotation *rotation = &series->rotation;
    const struct end_block *now = &series->store.recording->end_block;
    if (series->file && series->file->disk.cause)
        close_file(series, now);
    series->store.needs_checkpoint =
        !series->file ||
        (rotation->bytes && series->file->disk.length - series->start_length >= rotation->bytes) ||
        (rotation->seconds > 0 &&
         (double)(now->time - series->start_time) >= rotation->seconds * G_USEC_PER_SEC);
}

static void put(struct store *store, struct block *block)
{
    struct series *series = (struct series *)store;
    if (block->header.kind == BLOCK_CHECKPOINT && store->needs_checkpoint)
        start_file(series, block);
    else if (series->file)
        trace_file_put(series->file, block);
    inspect(series);
}

static void flush(struct store *store)
{
    struct series *series = (struct series *)store;
    if (series->file)
        disk_flush(&series->file->disk);
    inspect(series);
}

static void finish(struct store *store, struct block *last)
{
    if (last)
        put(store, last);
    close_file((struct series *)store, &store->recording->end_block);
}

static void series_free(struct store *store)
{
    struct series *series = (struct series *)store;
    g_clear_pointer(&series->file, trace_file_free);
    target_close(&series->target);
    g_free(series);
}

struct store *series_new(struct target *target, struct rotation rotation, bool complete)
{
    struct series *series = g_new(struct series, 1);
    int64_t period = (int64_t)MIN(rotation.seconds * G_USEC_PER_SEC / 4, FLUSH_PERIOD);
    *series = (struct series){
        .store = {put, flush, finish, series_free, .unit = rotation.bytes,
                  .period = period ? period : FLUSH_PERIOD, .needs_checkpoint = true},
        .target = *target,
        .rotation = rotation,
        .complete = complete,
    };
    series->number = rotates(series) ? highest_number(target->path) : 0;
    series->first_number = series->number + 1;
    if (series->number) {
        g_autofree char *first = numbered_path(target->name, series->first_number);
        notice("an earlier recording has files of these names, so this one starts with %s", first);
    }
    return &series->store;
}
