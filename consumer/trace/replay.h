/* Trace files as a source. */
#pragma once

#include "trace/playback.h"

struct replay {
    struct playback playback;
    GPtrArray *inputs;
    unsigned current;
    bool is_quiet;
    uint64_t total_bytes; /* zero if some input is a stream */
};

/* Checks the start of each file; "-" is standard input. *replay must be closed in any case. */
bool replay_open(struct replay *replay, const char *const *paths, struct decoder *decoder,
                 foldt_error **error);
void replay_close(struct replay *replay);

/* Whether its inputs are all files with names. */
bool replay_is_rereadable(const struct replay *replay);

/* Before any is read: ends each file where it ended when it was opened, though it may be growing.
 */
void replay_hold_sizes(struct replay *replay);

/* Another of the same files, to the same sizes, which reports no progress. */
void replay_open_again(struct replay *replay, const struct replay *model, struct decoder *decoder);

/* Whether the files from the current one on have those attributes. `needed` stays borrowed. */
bool replay_require(struct replay *replay, const struct attribute_set *needed, foldt_error **error);
