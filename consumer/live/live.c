/* A running program as a source. */
#include "live/live.h"

#include <fcntl.h>
#include <ringbuf/sys.h>
#include <sys/wait.h>
#include <unistd.h>

/* In microseconds. */
#define TICK 20000 /* between looks at the stages of quiet threads; also the longest sleep */
#define FIRST_NAP 250
#define BETWEEN_INVITATIONS 500
#define SPIN 45
#define GRACE 1000000 /* for a process that outlives the program to become instrumented */
#define NOTICE_AFTER 5000000

#define ROUNDS_AFTER_REQUEST 4
#define PRODUCER_SPINS 1000

static void stop_listening(struct live *live)
{
    pool_detach(&live->rings.pool);
    if (live->rounds.attachment)
        attachment_leave(live->rounds.attachment);
}

static void live_detach(struct live *live)
{
    stop_listening(live);
    live->rounds.is_last = true;
    live->must_leave = true;
}

static struct delivery finish(struct live *live)
{
    const struct process *process = &live->process;
    duty_update(&live->duty);
    /* The program may have dropped rights since it loaded its modules. */
    struct view *view = process->ended ? NULL : view_of_process(process->pid);
    if (process_runs(process))
        views_add(process->views, view);
    view_unref(view);
    if (live->rings.error)
        sites_warn(live->rings.sites, "%s", foldt_error_message(live->rings.error));
    else if (process->is_replaced)
        sites_warn(live->rings.sites, "%s has become another program; attach again to monitor that",
                   live->name);
    bool goes_on = live->rings.open_count > 0 || !process->ended || process->is_replaced;
    live->source.end = live->rings.error                   ? FOLDT_END_TRUNCATED
                       : goes_on                           ? FOLDT_END_DETACHED
                       : WIFSIGNALED(process->wait_status) ? FOLDT_END_SIGNAL
                                                           : FOLDT_END_EXIT;
    live->source.status = process_status(process);
    live_detach(live);
    return (struct delivery){.kind = DELIVERY_END};
}

static bool nothing_left_to_wait_for(struct live *live, int64_t now)
{
    if (!live->process.ended || live->rings.open_count > 0)
        live->last_activity = now;
    if (!live->process.ended)
        return false;
    return live->stop_waiting || (live->rings.open_count == 0 &&
                                  (!live->descendants || now - live->last_activity > GRACE));
}

static void explain_wait(struct live *live, int64_t now)
{
    if (live->has_said_waiting || now - live->started < NOTICE_AFTER)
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

/* Whether a thread is likely to wait for us at any moment. A request is often followed by another.
 */
static bool is_awaited(const struct rings *rings)
{
    return rings->options.mode & (MODE_LOCKSTEP | MODE_SYNC_AT) ||
           rings->round - rings->last_request < ROUNDS_AFTER_REQUEST;
}

/* Sleeps longer each time, which leaves the core to others. A producer wakes us early only when its
 * ring is filling up, or for a request; spinning first spares it that. */
static void idle_wait(struct live *live, int64_t now)
{
    struct rings *rings = &live->rings;
    bool spins = live->nap == FIRST_NAP && live->affinity.several && is_awaited(rings);
    while (spins && g_get_monotonic_time() < now + SPIN) {
        if (rings_ready(rings))
            return;
        ck_pr_stall();
    }
    bool had_ended = live->process.ended;
    pool_prepare_sleep(&rings->pool);
    if (!live->is_reaped_elsewhere)
        live_reap(live);
    if (!rings_ready(rings) && had_ended == live->process.ended)
        pool_sleep(&rings->pool, live->nap * 1000);
    pool_end_sleep(&rings->pool);
    live->nap = MIN(2 * live->nap, TICK);
}

static void start_round(struct live *live, int64_t now)
{
    bool tick = now - live->last_tick >= TICK;
    if (tick) {
        live->last_tick = now;
        explain_wait(live, now);
    }
    if (tick && live->rounds.attachment)
        attachment_check(live->rounds.attachment);
    /* Records written before the detach are still read. */
    duty_update(&live->duty);
    bool leaves = live->must_leave || live->duty.phase == DUTY_DRAINING;
    bool is_drained = leaves && live->rings.pool.detached && !live->rings.found_work;
    if (leaves)
        stop_listening(live);
    if ((tick || live->process.ended) && !live->is_reaped_elsewhere)
        live_reap(live);
    live->rounds.all_processes_ended =
        live->process.ended && live->process.adopts_orphans && !live->descendants;
    if (live->rings.publishers == 1)
        affinity_avoid(&live->affinity, live->rings.busiest_cpu);
    live->rounds.is_last = is_drained || nothing_left_to_wait_for(live, now);

    unsigned known = live->rings.open_count;
    rounds_start(&live->rounds, live->rounds.is_last          ? PEEK_ALL
                                : tick || live->process.ended ? PEEK_QUIET
                                                              : PEEK_NONE);
    /* A thread that has only now been found is read in the next round. */
    live->rounds.is_last &= live->rings.open_count == known;
}

static struct delivery close_window(struct live *live)
{
    struct delivery delivery = duty_close_window(&live->duty, &live->rings, live->source.process);
    if (live->duty.phase == DUTY_DORMANT) {
        rings_renew(&live->rings, live->ring_options);
        live->rounds =
            (struct rounds){.rings = &live->rings, .attachment = live->rounds.attachment};
    }
    return delivery;
}

/* A program that we have started may have become another since the last window. */
static void attach_again(struct live *live)
{
    struct attachment **attachment = &live->rounds.attachment;
    g_autoptr(foldt_error) error = NULL;
    if (live->process.remote) {
        attachment_renew(*attachment);
    } else {
        g_clear_pointer(attachment, attachment_free);
        *attachment = g_new(struct attachment, 1);
        if (!attachment_open(*attachment, &live->rings, live->process.pid, &error)) {
            if (process_runs(&live->process))
                fail(&live->rings.error, "--duty cannot go on: %s", foldt_error_message(error));
            return;
        }
    }
    duty_open_window(&live->duty);
}

static struct delivery wait_for_window(struct live *live)
{
    if (!live->is_reaped_elsewhere)
        live_reap(live);
    duty_update(&live->duty);
    if (live->must_leave || live->process.ended || live->rings.error)
        return finish(live);
    if (duty_rest(&live->duty) > 0)
        g_usleep((gulong)MIN(duty_rest(&live->duty), TICK));
    else
        attach_again(live);
    return (struct delivery){.kind = DELIVERY_NOTHING};
}

/* Until the process that is being attached to has had an event, there are no rings. */
static struct delivery wait_for_offer(struct live *live)
{
    struct rings *rings = &live->rings;
    if (!live->is_reaped_elsewhere)
        live_reap(live);
    duty_update(&live->duty);
    if (live->must_leave || live->process.ended)
        return finish(live);
    if (live->duty.phase == DUTY_DRAINING) {
        stop_listening(live);
        return close_window(live);
    }
    attachment_invite(live->rounds.attachment);
    if (rings->error)
        return finish(live);
    if (rings->pool.area)
        live->source.process = live->rounds.attachment->process;
    else
        g_usleep(BETWEEN_INVITATIONS);
    return (struct delivery){.kind = DELIVERY_NOTHING};
}

static struct delivery live_next(struct source *source)
{
    struct live *live = (struct live *)source;
    struct delivery delivery = {0};
    if (live->duty.phase == DUTY_DORMANT)
        return wait_for_window(live);
    if (live->duty.phase == DUTY_PAUSING)
        return close_window(live);
    if (!live->rings.pool.area)
        return wait_for_offer(live);
    while (!rounds_next(&live->rounds, &delivery)) {
        if (live->rounds.is_last && live->duty.phase == DUTY_DRAINING && !live->must_leave &&
            !live->rings.error && !live->process.ended)
            return close_window(live);
        if (live->rounds.is_last || live->rings.error)
            return finish(live);
        bool idle = !live->rings.found_work;
        if (idle)
            idle_wait(live, g_get_monotonic_time());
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
    live->source.stalls = &live->rings.stalls;
    live->source.traced_time = &live->duty.time;
    live->name = g_strdup(name);
    live->suspended = g_array_new(false, false, sizeof(pid_t));
    return live;
}

void live_set_duty(struct live *live, double window, double period)
{
    live->duty.window = (int64_t)(window * G_USEC_PER_SEC);
    live->duty.period = (int64_t)(period * G_USEC_PER_SEC);
}

static bool prepare(struct live *live, struct ring_options *options, struct sites *sites,
                    foldt_error **error)
{
    live->rings.sites = sites;
    live->rounds.rings = &live->rings;
    live->process.views = sites->views;
    live->started = live->duty.window_start = live->duty.counted_to = g_get_monotonic_time();
    live->nap = FIRST_NAP;
    affinity_init(&live->affinity);
    options->pool.spins = live->affinity.several ? PRODUCER_SPINS : 0;
    live->ring_options = *options;
    return rings_plan(&live->rings, options, error);
}

bool live_attach(struct live *live, pid_t pid, struct ring_options options, struct sites *sites,
                 foldt_error **error)
{
    options.is_attached = true;
    if (!prepare(live, &options, sites, error) ||
        !attachment_open(live->rounds.attachment = g_new(struct attachment, 1), &live->rings, pid,
                         error))
        return false;
    live->source.process = live->process.pid = pid;
    live->process.remote = &live->rounds.attachment->remote;
    return true;
}

bool live_start(struct live *live, const struct program *program, struct ring_options options,
                struct sites *sites, foldt_error **error)
{
    if (!prepare(live, &options, sites, error) || !rings_open(&live->rings, -1, error))
        return false;
    struct pool *pool = &live->rings.pool;
    int moved = fcntl(pool->fd, F_DUPFD_CLOEXEC, AREA_FD);
    if (moved >= 0) {
        close(pool->fd);
        pool->fd = moved;
    }
    pool->area->program = program->options->adopt_orphans ? ANY_CHILD : 0;
    g_autofree char *path = g_strdup_printf("/proc/%d/fd/%d", getpid(), pool->fd);
    if (access(path, R_OK | W_OK) != 0)
        return fail(error, "cannot share memory with the program through %s; mount /proc", path);
    if (!process_start(&live->process, program, AREA_LOCATOR(getpid(), pool->fd), error))
        return false;
    pool->area->program = pool->area->program ?: (uint32_t)live->process.pid;
    live->source.process = live->process.pid;
    return true;
}

void live_free(struct live *live)
{
    if (!live->process.remote)
        live_resume(live);
    stop_listening(live);
    rings_close(&live->rings);
    g_clear_pointer(&live->rounds.attachment, attachment_free);
    affinity_restore(&live->affinity);
    g_array_unref(live->suspended);
    g_free(live->name);
    g_free(live);
}

/* The program, and each of its descendants that has a ring. */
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
    bool is_exact = live->rings.options.mode & (MODE_LOCKSTEP | MODE_SYNC_AT);
    g_autoptr(GArray) pids = running_processes(live);
    for (unsigned i = 0; action != FOLDT_HALT_DETACH && i < pids->len; i++)
        send(g_array_index(pids, pid_t, i), is_exact ? culprit : 0, signals[action]);
    if (action == FOLDT_HALT_SUSPEND)
        return suspend(live, pids);
    live_resume(live);
    /* A thread released by the detach could run on before its signal arrives. */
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
    live->stop_waiting |= !runs;
    return runs;
}

int live_wait(struct live *live)
{
    live_detach(live);
    process_wait(&live->process);
    return process_status(&live->process);
}
