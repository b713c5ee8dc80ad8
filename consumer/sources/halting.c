/* Stops, ends and resumes a running program. */
#include <ringbuf/sys.h>

#include "sources/live.h"

/* The program, and each process of its that has a ring. */
static GArray *running_processes(const struct live *live)
{
    GArray *pids = g_array_new(false, false, sizeof(pid_t));
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_hash_table_add(seen, GINT_TO_POINTER(live->process.pid));
    if (process_runs(&live->process))
        g_array_append_val(pids, live->process.pid);
    for (unsigned i = 0; i < live->rings.slots->len; i++) {
        const struct ring *ring = slot_at(&live->rings, i)->reader.ring;
        pid_t pid = atomic_load(&ring->state) == RING_OPEN ? ring->owner.pid : 0;
        if (g_hash_table_add(seen, GINT_TO_POINTER(pid)) && process_owns(&live->process, pid))
            g_array_append_val(pids, pid);
    }
    return pids;
}

static bool suspend(struct live *live, const GArray *pids)
{
    live->is_suspended = false;
    g_array_set_size(live->suspended, 0);
    for (unsigned i = 0; i < pids->len; i++) {
        if (process_await_stop(g_array_index(pids, pid_t, i)))
            g_array_append_val(live->suspended, g_array_index(pids, pid_t, i));
    }
    live->is_suspended = live->suspended->len > 0;
    sampler_pause(live->rings.sampler, live->is_suspended);
    return live->is_suspended;
}

/* The thread that waits at the refused event takes the signal, so that it comes first in a core. */
static void send(pid_t pid, pid_t culprit, int signal)
{
    if (signal != SIGABRT || !culprit || SYS(tgkill, pid, culprit, signal) != 0)
        kill(pid, signal);
}

bool live_halt(struct live *live, enum foldt_halt action, pid_t culprit)
{
    static const int signals[] = {
        [FOLDT_HALT_KILL] = SIGKILL, [FOLDT_HALT_ABORT] = SIGABRT, [FOLDT_HALT_SUSPEND] = SIGSTOP};
    bool is_exact = live->rings.options.manner & (MANNER_LOCKSTEP | MANNER_SYNCS);
    g_autoptr(GArray) pids = running_processes(live);
    for (unsigned i = 0; action != FOLDT_HALT_DETACH && i < pids->len; i++)
        send(g_array_index(pids, pid_t, i), is_exact ? culprit : 0, signals[action]);
    if (action == FOLDT_HALT_SUSPEND)
        return suspend(live, pids);
    live_resume(live);
    /* A thread that was let go could outrun its signal. */
    for (unsigned i = 0; is_exact && action != FOLDT_HALT_DETACH && i < pids->len; i++)
        process_await_end(g_array_index(pids, pid_t, i));
    live_detach(live);
    return pids->len > 0;
}

void live_resume(struct live *live)
{
    for (unsigned i = 0; live->is_suspended && i < live->suspended->len; i++)
        kill(g_array_index(live->suspended, pid_t, i), SIGCONT);
    live->is_suspended = false;
    sampler_pause(live->rings.sampler, false);
}

bool live_signal(struct live *live, int signal)
{
    bool runs = process_runs(&live->process);
    if (runs && signal)
        kill(live->process.pid, signal);
    live_resume(live);
    live->impatient |= !runs;
    return runs;
}

int live_wait(struct live *live)
{
    live_detach(live);
    process_wait(&live->process);
    return process_status(&live->process);
}
