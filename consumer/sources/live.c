/* A running program as a source: when to read its rings, when to sleep, and when it is over. */
#include "sources/live.h"

#include <sys/wait.h>
#include <unistd.h>

/* In microseconds. */
#define TICK 20000 /* between looks at the stages of quiet threads; also the longest sleep */
#define FIRST_NAP 250
#define BETWEEN_LOOKS 15 /* while spinning: each look takes a cache line from the producer */
#define GRACE 1000000    /* for a process that outlives the program to become instrumented */
#define UNHEARD 5000000

#define LOOKS 3
#define PRODUCER_SPINS 1000

static void finish(struct live *live, enum foldt_end end)
{
    if (live->rings.trouble) {
        sites_remark(live->rings.sites, "%s", foldt_error_message(live->rings.trouble));
        end = FOLDT_END_TRUNCATED;
    }
    pool_detach(&live->rings.pool);
    live->source.end = end;
    live->source.status = process_status(&live->process);
}

/* Decides, before a round, whether it is the last. */
static bool nothing_left_to_wait_for(struct live *live, int64_t now)
{
    if (!live->process.ended || live->rings.open_count > 0)
        live->last_company = now;
    if (!live->process.ended)
        return false;
    return live->impatient || (live->rings.open_count == 0 &&
                               (!live->descendants || now - live->last_company > GRACE));
}

static void explain_wait(struct live *live, int64_t now)
{
    if (live->has_said_waiting || now - live->started < UNHEARD)
        return;
    if (live->process.ended && live->rings.open_count > 0)
        notice(
            "%s has ended, but processes that it started run on; Ctrl-C gives the results so far",
            live->name);
    else if (!live->process.ended && live->rings.sites->modules->len == 0)
        notice("%s has run no instrumented code so far; was it built with \"foldt cc\"?",
               live->name);
    else
        return;
    live->has_said_waiting = true;
}

void live_reap(struct live *live)
{
    live->descendants = process_poll(&live->process);
}

/* Spins first if work has just been seen, then sleeps longer each time. A producer wakes us early
 * only when its ring is filling up. */
static void rest(struct live *live, int64_t now)
{
    struct rings *rings = &live->rings;
    for (int look = 1; look <= LOOKS && live->nap == FIRST_NAP && live->placement.several; look++) {
        while (g_get_monotonic_time() < now + (int64_t)look * BETWEEN_LOOKS) {
            for (int i = 0; i < 32; i++)
                ck_pr_stall();
        }
        if (rings_ready(rings))
            return;
    }
    bool had_ended = live->process.ended;
    pool_doze(&rings->pool);
    if (!live->is_reaped_elsewhere)
        live_reap(live);
    if (!rings_ready(rings) && had_ended == live->process.ended)
        pool_sleep(&rings->pool, live->nap * 1000);
    pool_rouse(&rings->pool);
    live->nap = MIN(2 * live->nap, TICK);
}

static void start_round(struct live *live, int64_t now)
{
    bool tick = now - live->last_tick >= TICK;
    if (tick) {
        live->last_tick = now;
        explain_wait(live, now);
    }
    if ((tick || live->process.ended) && !live->is_reaped_elsewhere)
        live_reap(live);
    live->rings.deserted =
        live->process.ended && live->process.adopts_orphans && !live->descendants;
    if (live->rings.publishers == 1)
        placement_avoid(&live->placement, live->rings.busiest_cpu);
    live->last_round = nothing_left_to_wait_for(live, now);
    unsigned known = live->rings.open_count;
    rings_start_round(&live->rings, live->last_round              ? PEEK_ALL
                                    : tick || live->process.ended ? PEEK_QUIET
                                                                  : PEEK_NONE);
    /* A thread that has only now been found is read in the next round. */
    live->last_round &= live->rings.open_count == known;
}

static struct delivery live_next(struct source *source)
{
    struct live *live = (struct live *)source;
    struct delivery delivery = {0};
    while (!rings_next(&live->rings, &delivery)) {
        if (live->last_round || live->rings.trouble) {
            finish(live, live->rings.open_count > 0 || !live->process.ended ? FOLDT_END_DETACHED
                         : WIFSIGNALED(live->process.wait_status)           ? FOLDT_END_SIGNAL
                                                                            : FOLDT_END_EXIT);
            return (struct delivery){.kind = DELIVERY_END};
        }
        bool idle = !live->rings.productive;
        if (idle)
            rest(live, g_get_monotonic_time());
        else
            live->nap = FIRST_NAP;
        start_round(live, g_get_monotonic_time());
        if (idle)
            return (struct delivery){.kind = DELIVERY_NOTHING};
    }
    return delivery;
}

struct live *live_new(const char *name)
{
    struct live *live = g_new0(struct live, 1);
    live->source.next = live_next;
    live->name = g_strdup(name);
    live->suspended = g_array_new(false, false, sizeof(pid_t));
    return live;
}

bool live_start(struct live *live, const struct program *program, struct ring_options options,
                struct sites *sites, foldt_error **error)
{
    live->rings.sites = sites;
    live->started = g_get_monotonic_time();
    live->nap = FIRST_NAP;
    placement_init(&live->placement);
    options.pool.spins = live->placement.several ? PRODUCER_SPINS : 0;
    if (!rings_open(&live->rings, &options, error))
        return false;
    g_autofree char *path = g_strdup_printf("/proc/%d/fd/%d", getpid(), live->rings.pool.fd);
    if (access(path, R_OK | W_OK) != 0)
        return fail(error, "cannot share memory with the program through %s; mount /proc", path);
    if (!process_start(&live->process, program, AREA_TICKET(getpid(), live->rings.pool.fd), error))
        return false;
    live->source.process = live->process.pid;
    return true;
}

void live_free(struct live *live)
{
    live_resume(live);
    rings_close(&live->rings);
    placement_restore(&live->placement);
    g_array_unref(live->suspended);
    g_free(live->name);
    g_free(live);
}

/* The program, and each process of its that has a ring. */
static GArray *running_processes(const struct live *live)
{
    GArray *pids = g_array_new(false, false, sizeof(pid_t));
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_hash_table_add(seen, GINT_TO_POINTER(live->process.pid));
    if (process_runs(&live->process))
        g_array_append_val(pids, live->process.pid);
    for (unsigned i = 0; i < live->rings.slots->len; i++) {
        const struct ring *ring = g_array_index(live->rings.slots, struct slot, i).reader.ring;
        pid_t pid = atomic_load(&ring->state) == RING_OPEN ? ring->owner.pid : 0;
        if (g_hash_table_add(seen, GINT_TO_POINTER(pid)) && process_is_ours(pid))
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
    return live->is_suspended;
}

bool live_halt(struct live *live, enum foldt_halt action)
{
    static const int signals[] = {
        [FOLDT_HALT_KILL] = SIGKILL, [FOLDT_HALT_ABORT] = SIGABRT, [FOLDT_HALT_SUSPEND] = SIGSTOP};
    g_autoptr(GArray) pids = running_processes(live);
    for (unsigned i = 0; action != FOLDT_HALT_DETACH && i < pids->len; i++)
        kill(g_array_index(pids, pid_t, i), signals[action]);
    if (action == FOLDT_HALT_SUSPEND)
        return suspend(live, pids);
    pool_detach(&live->rings.pool);
    live->last_round = true;
    live_resume(live);
    return pids->len > 0;
}

void live_resume(struct live *live)
{
    for (unsigned i = 0; live->is_suspended && i < live->suspended->len; i++)
        kill(g_array_index(live->suspended, pid_t, i), SIGCONT);
    live->is_suspended = false;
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
    pool_detach(&live->rings.pool);
    live->last_round = true;
    process_wait(&live->process);
    return process_status(&live->process);
}
