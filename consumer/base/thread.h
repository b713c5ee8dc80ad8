/* Threads of our own, which leave the signals to the host's. */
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
