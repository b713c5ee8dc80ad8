/* What one fold gave, as the writers read it. */
#pragma once

#include <foldt/foldt.h>

#include "results/result.h"

struct stack_report {
    uint32_t thread;
    int process;
    GPtrArray *labels; /* outermost first */
};

struct failure {
    const char *monitor, *message, *procedure;
    uint64_t chrono;
    enum foldt_port port;
    struct stack_report stack;
};

/* Since the execution began. */
struct totals {
    uint64_t events, lost, stalls;
    int64_t stalled_ns, traced_ns, dormant_ns;
    int64_t clock; /* in nanoseconds, since any time */
};

struct foldt_outcome {
    const char *subject; /* what was folded, for a title; may be NULL */
    enum foldt_end end;
    int status; /* the program's; -1 if it has not ended */
    uint64_t events, lost;
    double seconds; /* at its end, since the first fold began; by a trace's clock if it has one */
    double traced_seconds, dormant_seconds; /* both zero without a duty cycle */
    struct failure failure;                 /* with FOLDT_END_FAILED */
    GArray *final_stacks;                   /* of struct stack_report */
    const char *why_partial;                /* NULL unless frames may be missing from those */
    GPtrArray *warnings;
    GPtrArray *results; /* in the order of the query's monitors */
    GPtrArray *views;   /* for reading the source files that results name; may be NULL */
    struct totals totals;
    struct counters *counters; /* the query's, which go on adding up; NULL unless it is of a fold */
    foldt_result *stats;       /* NULL unless they were asked for */
    bool is_preview, is_comparison;
    GStringChunk *strings;
};

foldt_outcome *outcome_new(void);
foldt_result *outcome_add_result(foldt_outcome *outcome, const char *monitor, const char *stream);

/* Both return NULL if there is none. */
foldt_result *outcome_result(const foldt_outcome *outcome, const char *monitor);
const struct field *outcome_field(const foldt_outcome *outcome, const char *monitor,
                                  const char *name);

/* A copy of the text that lasts as long as the outcome. */
const char *outcome_keep(foldt_outcome *outcome, const char *text);

/* Loops over the fields of all the results. */
#define EACH_FIELD(result, each, outcome)                                                       \
    for (unsigned i_ = 0; i_ < (outcome)->results->len; i_++)                                   \
        for (const foldt_result *result = (outcome)->results->pdata[i_]; result; result = NULL) \
            for (const struct field *each = (void *)result->fields->data;                       \
                 each && each < result_field(result, result->fields->len); each++)

G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_outcome, foldt_outcome_free)

/* The name of each enum foldt_end in JSON, up to a NULL. */
extern const char *const end_names[];

/* The share of its time in which the program was traced. */
double outcome_share(const foldt_outcome *outcome);

/* Says which events the results lack, or is NULL if they have all. */
char *outcome_caveat(const foldt_outcome *outcome);
