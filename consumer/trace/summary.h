/* The first and the last block of a trace: what was recorded, and how it ended. */
#pragma once

#include "sites/attributes.h"
#include "trace/pack.h"

struct start_block {
    char *writer;  /* "foldt 0.1.0" */
    char *dialect; /* of the text that was imported; empty for a recording */
    GStrv command; /* for an import, the name of the text */
    GStrv only, skip;
    uint64_t started; /* in microseconds since 1970 */
    int32_t process;
    struct attribute_set wanted;
};

void start_block_pack(struct packer *out, const struct start_block *start_block);
void start_block_unpack(struct unpacker *in, struct start_block *start_block);
void start_block_clear(struct start_block *start_block);

enum trace_end {
    TRACE_END_EXIT,
    TRACE_END_SIGNAL,
    TRACE_END_STOPPED,   /* the recording ended before the program did */
    TRACE_END_CONTINUED, /* in another file */
    TRACE_END_TRUNCATED, /* by a fault */
};

/* The figures are those of the whole recording so far. */
struct end_block {
    enum trace_end kind;
    int status; /* -1 if it is unknown */
    uint64_t lost, time;
    uint32_t threads;
    const char *reason; /* may be "" */
};

void end_block_pack(struct packer *out, const struct end_block *end_block);
struct end_block end_block_unpack(struct unpacker *in);

enum trace_end trace_end_of(enum foldt_end end);
enum foldt_end public_end(enum trace_end kind);
