/* A trace being read: a source, its symbols, the decoder, and a recorder if there is one. */
#pragma once

#include <signal.h>

#include "decode/tally.h"
#include "trace/recorder.h"

struct trace {
    struct source *source;
    char *subject; /* the command, or the files */
    struct procedures *procedures;
    struct sites *sites;
    GPtrArray *warnings; /* since the last outcome; NULL beside another */
    uint64_t lost;       /* up to the last outcome */
    uint64_t folded;     /* by all the folds */
    uint64_t gapped;     /* as far as the monitors have been told */
    double stall_limit;
    struct decoder decoder;
    struct stack_tally *tally; /* empty between folds */
    size_t position;           /* of the next event in the decoder's batch */
    bool ended;
    _Atomic bool interrupted;

    /* Under --jobs. Unless `shares` is zero, only the threads whose numbers leave that remainder
     * are folded. */
    struct jobs *jobs; /* of which this is the first; may be NULL */
    void (*merge_jobs)(struct jobs *jobs, foldt_outcome *outcome); /* runs before post_process */
    unsigned share, shares;

    struct recorder *recorder; /* owned; may be NULL */
    char *refusal;             /* what ended the last fold, if a collect did */
    volatile sig_atomic_t wants_snapshot;
    bool has_told_of_recording; /* that it has failed */
};

/* The caller then sets the source. The globs may be NULL. */
void trace_init(struct trace *trace, const char *const *only, const char *const *skip);

/* It borrows the other's procedures, and gives no warnings. */
void trace_init_beside(struct trace *trace, const struct trace *other);
void trace_clear(struct trace *trace);

/* Tries for more events, which may take a short wait and still find none. */
void trace_advance(struct trace *trace);

/* The same, for events that no monitor is to get. It leaves counts in the tally. */
void trace_skim(struct trace *trace);

/* As foldt_seek(). Returns whether `position` is then at an event. */
bool trace_seek(struct trace *trace, const char *call);

/* Once it has ended: how, and with what status. */
enum foldt_end trace_end(const struct trace *trace);
int trace_status(const struct trace *trace);

/* In microseconds, by the trace's own clock if it has one. */
int64_t trace_time(const struct trace *trace);

/* Ends the recording at the position or, for a `snapshot`, has a flight recorder write. */
void trace_finish_recording(struct trace *trace, bool snapshot);

static inline const foldt_error *trace_recording_error(const struct trace *trace)
{
    return trace->recorder ? trace->recorder->store->error : NULL;
}
