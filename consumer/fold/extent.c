/* How much of the execution a fold has covered. */
#include "fold/extent.h"

#include <glib.h>

#include <foldt/extent.h>

static __thread struct {
    bool is_past_start, has_end;
    int last_process;
} extent;

static GPrivate processes = G_PRIVATE_INIT((GDestroyNotify)g_hash_table_unref);

void extent_begin(bool is_at_start)
{
    extent.is_past_start = !is_at_start;
    extent.has_end = false;
    extent.last_process = 0;
    g_private_replace(&processes, g_hash_table_new(NULL, NULL));
}

void extent_end(bool has_program_ended)
{
    extent.has_end = has_program_ended;
}

void extent_note_process(int process)
{
    if (process != extent.last_process)
        g_hash_table_add(g_private_get(&processes), GINT_TO_POINTER(process));
    extent.last_process = process;
}

bool foldt_fold_has_start(void)
{
    return !extent.is_past_start;
}

bool foldt_fold_has_end(void)
{
    return extent.has_end;
}

size_t foldt_fold_processes(void)
{
    return g_private_get(&processes) ? g_hash_table_size(g_private_get(&processes)) : 0;
}
