/* The fold: from a source, through the decoder and the monitors, to an outcome. */
#ifndef FOLD_FOLD_H
#define FOLD_FOLD_H

#include <signal.h>

#include "decode/decoder.h"
#include "fold/query.h"

/* A trace, and how far the folds have come in it. */
struct trace {
    struct source *source;
    struct procedures *procedures;
    struct sites *sites;
    GPtrArray *warnings; /* since the last outcome */
    struct decoder decoder;
    size_t position; /* of the next event in the decoder's batch */
    bool ended;
    volatile sig_atomic_t interrupted;
};

/* The caller then sets the source. The globs may be NULL. */
void trace_init(struct trace *trace, const char *const *only, const char *const *skip);
void trace_clear(struct trace *trace);

foldt_outcome *trace_fold(struct trace *trace, foldt_query *query, foldt_error **error);

/* As foldt_seek(). Returns whether `position` is then at an event. */
bool trace_seek(struct trace *trace, const char *call);

#endif
