/* Starts a thread with signals blocked, so that the host's threads receive them. */
#pragma once

#include <glib.h>
#include <ringbuf/sys.h>

static inline GThread *thread_start(const char *name, GThreadFunc function, void *argument)
{
    uint64_t mask = signals_block();
    GThread *thread = g_thread_new(name, function, argument);
    signals_restore(mask);
    return thread;
}
