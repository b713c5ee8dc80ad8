/* How much of the execution a fold has covered. */
#include "fold/extent.h"

#include <foldt/extent.h>

static __thread struct {
    const struct trace *trace;
    bool has_start;
    int last_process;
} extent;

static GPrivate processes = G_PRIVATE_INIT((GDestroyNotify)g_hash_table_unref);

void extent_begin(const struct trace *trace)
{
    extent.trace = trace;
    extent.has_start = trace->folded == 0;
    extent.last_process = 0;
    g_private_replace(&processes, g_hash_table_new(NULL, NULL));
}

void extent_note_process(int process)
{
    if (process != extent.last_process)
        g_hash_table_add(g_private_get(&processes), GINT_TO_POINTER(process));
    extent.last_process = process;
}

bool foldt_fold_has_start(void)
{
    return !extent.trace || extent.has_start;
}

bool foldt_fold_has_end(void)
{
    const struct trace *trace = extent.trace;
    return trace && trace->ended &&
           (trace_end(trace) == FOLDT_END_EXIT || trace_end(trace) == FOLDT_END_SIGNAL);
}

size_t foldt_fold_processes(void)
{
    return extent.trace ? g_hash_table_size(g_private_get(&processes)) : 0;
}
