/* A pipeline: a source, its symbols, the decoder, and a recorder if there is one. */
#pragma once

#include <signal.h>

#include "decode/tally.h"
#include "trace/recorder.h"

struct pipeline {
    struct source *source;
    char *subject; /* the command, or the files */
    struct procedures *procedures;
    struct sites *sites;
    GPtrArray *warnings;     /* since the last outcome; NULL after pipeline_init_beside() */
    uint64_t lost;           /* up to the last outcome */
    int64_t first_fold_time; /* by g_get_monotonic_time() */
    uint64_t folded;         /* by all the folds */
    uint64_t gapped;         /* lost events reported to the monitors */
    double stall_limit;
    struct decoder decoder;
    struct stack_tally *tally;       /* empty between folds */
    const GPtrArray *tally_monitors; /* those that get its counts; NULL if none does */
    struct under *under;             /* may be NULL */
    size_t position;                 /* of the next event in the decoder's batch */
    bool ended;
    _Atomic bool interrupted;

    /* Under --jobs: if `shares` is set, fold the threads whose number % shares == share. */
    struct jobs *jobs; /* of which this is the first; may be NULL */
    void (*merge_jobs)(struct jobs *jobs, foldt_outcome *outcome); /* runs before post_process */
    unsigned share, shares;

    struct recorder *recorder; /* owned; may be NULL */
    char *refusal;             /* what ended the last fold, if a collect did */
    volatile sig_atomic_t snapshot_is_due;
    bool has_told_of_recording; /* that it has failed */
};

/* The caller then sets the source. Of the options, which may be NULL, only the globs count. */
void pipeline_init(struct pipeline *pipeline, const struct foldt_options *options);

/* It borrows the other's procedures, and gives no warnings. */
void pipeline_init_beside(struct pipeline *pipeline, const struct pipeline *other);
void pipeline_clear(struct pipeline *pipeline);

/* Fetches more events. May wait briefly and find none. */
void pipeline_advance(struct pipeline *pipeline);

/* Empties the tally, into the monitors that get its counts. */
void pipeline_flush_tally(void *pipeline);

/* Advances past events that no monitor gets. Leaves counts in the tally. */
void pipeline_discard(struct pipeline *pipeline);

/* As foldt_seek(). Returns whether `position` is then at an event. */
bool pipeline_seek(struct pipeline *pipeline, const char *call);

/* As foldt_step_over(). */
bool pipeline_step_over(struct pipeline *pipeline);

/* Once it has ended: how, and with what status. */
enum foldt_end pipeline_end(const struct pipeline *pipeline);
int pipeline_status(const struct pipeline *pipeline);

/* In microseconds, by the source's own clock if it has one. */
int64_t pipeline_time(const struct pipeline *pipeline);

/* Ends the recording at the position or, for a `snapshot`, has a flight recorder write. */
void pipeline_finish_recording(struct pipeline *pipeline, bool snapshot);

static inline const foldt_error *pipeline_recording_error(const struct pipeline *pipeline)
{
    return pipeline->recorder ? pipeline->recorder->store->error : NULL;
}
