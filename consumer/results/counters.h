/* What adds up in a query's results, summed over its folds, as Prometheus's counters and
 * histograms.
 */
#pragma once

#include "results/result.h"

enum family_type { FAMILY_COUNTER, FAMILY_SUMMARY, FAMILY_HISTOGRAM };

struct counter {
    char *labels;
    long double sum;
    uint64_t count;
    uint64_t buckets[]; /* one for each bound: the values up to it, and above the one before */
};

struct family {
    char *name; /* without "foldt_" */
    char *help;
    enum family_type type;
    bool is_of_time; /* it is kept in nanoseconds, and named in seconds */
    bool is_void;    /* a fold has left out rows, or has made a counter go down */
    GArray *bounds;  /* of long double */
    GPtrArray *counters;
    GHashTable *by_labels;
    size_t omitted; /* rows of the last fold that did not fit */
};

struct counters {
    GPtrArray *families;
    GHashTable *by_origin, *names;
};

struct counters *counters_new(void);
struct counters *counters_ref(struct counters *counters);
void counters_unref(struct counters *counters);

void counters_add(struct counters *counters, const foldt_result *result);
