/* The first and the last block of a trace: what was recorded, and how it ended. */
#pragma once

#include "sites/attributes.h"
#include "trace/pack.h"

struct opening {
    char *writer;  /* "foldt 0.1.0" */
    char *dialect; /* of the text that was imported; empty for a recording */
    GStrv command; /* for an import, the name of the text */
    GStrv only, skip;
    uint64_t started; /* in microseconds since 1970 */
    int32_t process;
    struct wants wants;
};

void opening_pack(struct packer *out, const struct opening *opening);
void opening_unpack(struct unpacker *in, struct opening *opening);
void opening_clear(struct opening *opening);

enum ending_kind {
    ENDING_EXIT,
    ENDING_SIGNAL,
    ENDING_STOPPED,   /* the recording ended before the program did */
    ENDING_CONTINUED, /* in another file */
    ENDING_TRUNCATED, /* by a fault */
};

/* The figures are those of the whole recording so far. */
struct ending {
    enum ending_kind kind;
    int status; /* -1 if it is unknown */
    uint64_t lost, time;
    uint32_t threads;
    const char *reason; /* may be "" */
};

void ending_pack(struct packer *out, const struct ending *ending);
struct ending ending_unpack(struct unpacker *in);

enum ending_kind ending_kind_of(enum foldt_end end);
enum foldt_end ending_end(enum ending_kind kind);
