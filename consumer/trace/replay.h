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

/* Whether all inputs are named regular files. */
bool replay_is_rereadable(const struct replay *replay);

/* Call before reading: ignores whatever the files have gained since they were opened. */
void replay_hold_sizes(struct replay *replay);

/* Opens the same files again, to the same sizes, without progress reports. */
void replay_open_again(struct replay *replay, const struct replay *model, struct decoder *decoder);

/* Reads to the end, skipping the events. */
void replay_read_symbols(struct replay *replay);

/* Whether the files from the current one on have those attributes. With `allows_missing`, a lack is
 * only a warning. `needed` stays borrowed. */
bool replay_require(struct replay *replay, const struct attribute_set *needed, bool allows_missing,
                    foldt_error **error);
