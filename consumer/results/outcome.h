/* What one fold gave, as the writers read it. */
#ifndef RESULTS_OUTCOME_H
#define RESULTS_OUTCOME_H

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

struct foldt_outcome {
    enum foldt_end end;
    int status; /* the program's; -1 if it has not ended */
    uint64_t events, lost;
    struct failure failure; /* with FOLDT_END_FAILED */
    GArray *final_stacks;   /* of struct stack_report */
    GPtrArray *warnings;
    GPtrArray *results; /* in the order of the query's monitors */
    GStringChunk *strings;
};

foldt_outcome *outcome_new(void);
foldt_result *outcome_add_result(foldt_outcome *outcome, const char *monitor, const char *stream);

/* A copy of the text that lasts as long as the outcome. */
const char *outcome_keep(foldt_outcome *outcome, const char *text);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(foldt_outcome, foldt_outcome_free)

#endif
