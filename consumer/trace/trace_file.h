/* One trace file being written. It has a scratch name until it is published. */
#pragma once

#include "base/target.h"
#include "trace/disk.h"

struct trace_file {
    struct disk disk;
    const struct recording *recording;
    char *name, *path, *scratch;
    GQueue cut_points; /* the latest places at which it could end */
};

/* Starts a file at the checkpoint. A nonzero `number` goes into the target's name. */
struct trace_file *trace_file_open(const struct target *target, unsigned number,
                                   const struct recording *recording,
                                   const struct block *checkpoint, foldt_error **error);

/* A failure shows in file->disk.cause. */
void trace_file_put(struct trace_file *file, const struct block *block);
void trace_file_publish(struct trace_file *file);

/* Ends, publishes and frees the file. After a failure, a published file is cut back to a valid
 * trace, and an unpublished one is removed. */
bool trace_file_close(struct trace_file *file, const struct end_block *end_block,
                      foldt_error **error);

/* Frees it, and removes it unless it has been published. */
void trace_file_free(struct trace_file *file);

/* "app.000007.foldt" for "app.foldt", as a new string. */
char *numbered_path(const char *path, unsigned number);

/* The highest number that such a file has, or zero. */
unsigned highest_number(const char *path);
