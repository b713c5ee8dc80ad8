/* One trace file being written. */
#include "trace/trace_file.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* On a full disk, the end block overwrites the file's last blocks. */
#define END_ROOM 8192

struct place {
    uint64_t offset;
    struct block_counts counts;
};

static const char *extension_of(const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

char *numbered_path(const char *path, unsigned number)
{
    const char *extension = extension_of(path);
    return g_strdup_printf("%.*s.%06u%s", (int)(extension - path), path, number, extension);
}

unsigned highest_number(const char *path)
{
    g_autofree char *directory = g_path_get_dirname(path), *base = g_path_get_basename(path);
    g_autoptr(GDir) files = g_dir_open(directory, 0, NULL);
    size_t stem = (size_t)(extension_of(base) - base);
    unsigned highest = 0;
    for (const char *name; files && (name = g_dir_read_name(files));) {
        unsigned number = strlen(name) > stem ? (unsigned)strtoul(name + stem + 1, NULL, 10) : 0;
        g_autofree char *expected = numbered_path(base, number);
        if (number < INT32_MAX && strcmp(name, expected) == 0)
            highest = MAX(highest, number);
    }
    return highest;
}

static void note_place(struct trace_file *file, const struct block *block)
{
    struct place place = {file->disk.length, block->header.counts};
    g_queue_push_tail(&file->cut_points, g_memdup2(&place, sizeof place));
    for (const struct place *second; (second = g_queue_peek_nth(&file->cut_points, 1)) &&
                                     second->offset + END_ROOM < disk_written(&file->disk);)
        g_free(g_queue_pop_head(&file->cut_points));
}

struct trace_file *trace_file_open(const struct target *target, unsigned number,
                                   const struct recording *recording,
                                   const struct block *checkpoint, foldt_error **error)
{
    struct trace_file *file = g_new0(struct trace_file, 1);
    file->recording = recording;
    file->path = number ? numbered_path(target->path, number) : g_strdup(target->path);
    file->name = g_strdup(number ? file->path : target->name);
    int fd = file->path ? create_scratch(file->path, &file->scratch) : target->fd;
    int cause = errno;
    disk_open(&file->disk, fd, !file->path);
    if (fd < 0) {
        fail(error, "cannot write %s: %s", file->name, g_strerror(cause));
        trace_file_free(file);
        return NULL;
    }
    byte_sink_start(&file->disk.byte_sink, recording, checkpoint);
    note_place(file, checkpoint);
    return file;
}

void trace_file_put(struct trace_file *file, const struct block *block)
{
    byte_sink_put(&file->disk.byte_sink, block);
    if (!file->disk.cause)
        note_place(file, block);
}

void trace_file_publish(struct trace_file *file)
{
    disk_drain(&file->disk);
    if (!file->scratch || file->disk.cause)
        return;
    if (rename(file->scratch, file->path) == 0)
        g_clear_pointer(&file->scratch, g_free);
    else
        file->disk.cause = errno;
}

/* Returns the place where it now ends, or NULL if it could not be given an end. */
static const struct place *cut_back(struct trace_file *file)
{
    g_autofree char *reason = g_strdup_printf("the recording could not be written to its end: %s",
                                              g_strerror(file->disk.cause));
    struct end_block end_block = file->recording->end_block;
    end_block.kind = TRACE_END_TRUNCATED;
    end_block.status = -1;
    end_block.reason = reason;
    for (const GList *link = file->cut_points.tail; link; link = link->prev) {
        const struct place *place = link->data;
        if (place->offset > disk_written(&file->disk))
            continue;
        g_autoptr(counted_block) end =
            recording_pack_end(file->recording, place->counts, &end_block);
        size_t count = block_bytes(end);
        if (write_fully(file->disk.fd, end, count, (off_t)place->offset) == count &&
            ftruncate(file->disk.fd, (off_t)(place->offset + count)) == 0)
            return place;
    }
    return NULL;
}

bool trace_file_close(struct trace_file *file, const struct end_block *end_block,
                      foldt_error **error)
{
    const struct place *last = g_queue_peek_tail(&file->cut_points);
    g_autoptr(counted_block) end = recording_pack_end(file->recording, last->counts, end_block);
    byte_sink_put(&file->disk.byte_sink, end);
    trace_file_publish(file);
    /* A network file system tells of its failures only when a descriptor is closed. */
    int copy = file->path && !file->disk.cause ? dup(file->disk.fd) : -1;
    int cause = copy >= 0 && close(copy) != 0 ? errno : file->disk.cause;
    last = file->disk.cause && file->path && !file->scratch ? cut_back(file) : NULL;
    if (last)
        fail(error, "cannot write %s: %s; the trace is valid, but ends after event %" PRIu64,
             file->name, g_strerror(cause), last->counts.events);
    else if (cause)
        fail(error, "cannot write %s: %s", file->name, g_strerror(cause));
    trace_file_free(file);
    return !cause;
}

void trace_file_free(struct trace_file *file)
{
    disk_close(&file->disk);
    if (file->path && file->disk.fd >= 0)
        close(file->disk.fd);
    if (file->scratch && file->disk.fd >= 0)
        unlink(file->scratch);
    g_queue_clear_full(&file->cut_points, g_free);
    g_free(file->scratch);
    g_free(file->path);
    g_free(file->name);
    g_free(file);
}
