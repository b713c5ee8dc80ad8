/* Makes, grows and reads the rings of an area. */
#pragma once

#include <ringbuf/pool.h>

#include "decode/source.h"
#include "live/sampler.h"
#include "live/slot.h"
#include "sites/sites.h"

struct rings {
    struct pool pool;
    struct pool_options options;
    struct sites *sites;
    GArray *slots;
    unsigned open_count;
    struct stalls stalls, earlier_stalls; /* in all, and before rings_renew() */
    struct sampler *sampler;              /* NULL unless samples are wanted */
    bool is_ordered;                      /* events have times, and are given in that order */
    bool has_told_of_refusal;
    foldt_error *error; /* why the trace cannot go on */

    /* What has been read in this round. */
    unsigned round, last_request; /* the round in which that was served */
    bool found_work;              /* anything at all */
    unsigned publishers;          /* from how many threads a chunk has come */
    int busiest_cpu;              /* where the only such thread runs, or -1 */

    uint64_t buffer[CHUNK_RECORDS];
};

struct ring_options {
    size_t bytes;     /* zero for the default */
    bool may_halt;    /* the program may have to be halted, so it should not run far ahead */
    bool is_attached; /* so the rings should take little of its memory */
    struct pool_options pool;
};

/* Chooses the sizes, and makes nothing yet. Close the rings even on failure. */
bool rings_plan(struct rings *rings, const struct ring_options *options, foldt_error **error);

/* Makes the area, in `fd` as pool_open() takes it. */
bool rings_open(struct rings *rings, int fd, foldt_error **error);
void rings_close(struct rings *rings);

/* Closes the rings, and plans new ones for an attachment, with the same clock. */
void rings_renew(struct rings *rings, struct ring_options options);

static inline struct slot *slot_at(const struct rings *rings, unsigned index)
{
    return &g_array_index(rings->slots, struct slot, index);
}

/* Opens the slots of new threads, adds a spare ring if there is none, and looks for errors that the
 * program has reported. Returns whether any thread is new. */
bool rings_update(struct rings *rings);

/* Takes the thread's gap, or its next chunk, or with `peek` its stage. Returns whether there were
 * records. They are either in *records or appended to slot->queued. */
bool rings_read(struct rings *rings, struct slot *slot, bool ended, bool peek,
                struct records *records);

/* Whether the thread went on before its stack was read. Its one event is then left out. */
bool slot_lacks_stack(const struct rings *rings, const struct slot *slot);

/* Tells the producers whether they can drop events by themselves. */
void rings_review_sites(struct rings *rings);

/* Says, once, that the program has been kept from switching its sites. */
void rings_note_refusal(struct rings *rings, int cause);

/* As sites_add_module(), but closes `fd`. Pass -1, with errno set, if there is no file. */
uint32_t rings_add_module(struct rings *rings, struct view *view, const char *path, int fd,
                          uint64_t span);

/* Whether a round would find a chunk, a request or a thread that waits for a ring. */
bool rings_ready(const struct rings *rings);
