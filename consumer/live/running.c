/* Reads the kernel's account of a thread. */
#include "live/running.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "live/mappings.h"

#define RINGS_WITH_KEPT_FILES 64 /* those of later rings are opened for each reading */

/* Samples may differ from the account by a tick, since it is brought up to date only so often, and
 * by this part of it, since they are random. */
#define TICK_NS 4000000
#define CHANCE_DIVISOR 25

/* One sample may stand for so many, if the account shows that they were missed. */
#define PATIENCE 8

/* Our own time on the scheduler's clock may move on by so much before we have read it. */
#define WAKING_NS 20000

/* The process or thread in that folder which goes by the number in its own namespace, and which
 * shares the pool's memory unless that is NULL. Returns zero if there is none. */
static pid_t find(const char *folder, int32_t number, const struct pool *pool)
{
    g_autoptr(GDir) all = g_dir_open(folder, 0, NULL);
    for (pid_t pid = pool ? number : 0;;) {
        if (pid > 0 && pid != getpid() && innermost_pid(pid) == number &&
            (!pool || mappings_have_file(pid, pool->fd)))
            return pid;
        const char *name = all ? g_dir_read_name(all) : NULL;
        if (!name)
            return 0;
        pid = (pid_t)g_ascii_strtoll(name, NULL, 10);
    }
}

static int open_file(const struct running *running, enum thread_file file)
{
    static const char *const names[] = {"schedstat", "sched", "stat"};
    char path[64];
    g_snprintf(path, sizeof path, "/proc/%d/task/%d/%s", running->process, running->thread,
               names[file]);
    return open(path, O_RDONLY | O_CLOEXEC);
}

static void keep_files(struct running *running)
{
    for (enum thread_file file = 0; file < KEPT_THREAD_FILES; file++)
        running->files[file] = open_file(running, file);
    running->keeps_files = true;
}

static bool read_file(const struct running *running, enum thread_file file, char *text, size_t size)
{
    bool is_kept = running->keeps_files && file < KEPT_THREAD_FILES;
    int fd = is_kept ? running->files[file] : open_file(running, file);
    ssize_t count = fd < 0 ? -1 : pread(fd, text, size - 1, 0);
    text[MAX(count, 0)] = '\0';
    if (!is_kept && fd >= 0)
        close(fd);
    return count > 0;
}

/* Returns whether the thread has had a core since the last reading. A kernel that keeps no account
 * gives no turns. */
static bool read_account(struct running *running)
{
    char text[96], *rest = text;
    if (!read_file(running, THREAD_SCHEDSTAT, text, sizeof text))
        return true;
    uint64_t ran = g_ascii_strtoull(rest, &rest, 10);
    running->waited = g_ascii_strtoull(rest, &rest, 10);
    uint64_t turns = g_ascii_strtoull(rest, NULL, 10);
    bool has_run = ran != running->ran || turns != running->turns || !turns;
    running->accounted += running->turns && ran > running->ran ? (int64_t)(ran - running->ran) : 0;
    running->ran = ran;
    running->turns = turns;
    return has_run;
}

/* A time is given in milliseconds with six decimals, so its digits alone are nanoseconds. */
static bool find_number(const char *text, const char *label, uint64_t *number)
{
    const char *at = strstr(text, label);
    *number = 0;
    for (const char *digit = at ? at + 1 : ""; *digit && *digit != '\n'; digit++)
        *number = g_ascii_isdigit(*digit) ? 10 * *number + (uint64_t)(*digit - '0') : *number;
    return at;
}

/* `last_run` is when the scheduler last saw the thread on a core; `switches` is how often it has
 * left one. Not every kernel has the file. Its first line has the thread's name. */
static bool read_schedule(const struct running *running, uint64_t *last_run, uint64_t *switches)
{
    char text[4096];
    const char *table =
        read_file(running, THREAD_SCHED, text, sizeof text) ? strstr(text, "#threads: ") : NULL;
    return table && find_number(table, "\nse.exec_start ", last_run) &&
           find_number(table, "\nnr_switches ", switches);
}

static bool is_runnable(struct running *running)
{
    char text[128];
    const char *name_end =
        !running->was_asleep && read_file(running, THREAD_STAT, text, sizeof text)
            ? strrchr(text, ')')
            : NULL;
    running->was_asleep = !name_end || !g_str_has_prefix(name_end, ") R");
    return !running->was_asleep;
}

/* A thread is on a core if it has got one more often than it has left one. */
static bool is_on_core(struct running *running, uint64_t woken)
{
    uint64_t last_run = 0, switches = 0;
    if (!running->turns || !read_schedule(running, &last_run, &switches))
        return is_runnable(running);
    return running->turns > switches || (woken - last_run < WAKING_NS && is_runnable(running));
}

void running_clear(struct running *running)
{
    for (enum thread_file file = 0; running->keeps_files && file < KEPT_THREAD_FILES; file++) {
        if (running->files[file] >= 0)
            close(running->files[file]);
    }
    *running = (struct running){0};
}

void running_follow(struct running *running, const struct pool *pool, unsigned index,
                    struct known_process *known)
{
    const struct ring *ring = area_ring(pool->area, &pool->geometry, index);
    uint64_t image = ring->image;
    int32_t number = ring->owner.pid, thread_id = ring->owner.tid;
    if (running->image == image && running->thread_id == thread_id)
        return;
    if (known->image != image || known->number != number)
        *known = (struct known_process){image, number, find("/proc", number, pool)};
    running_clear(running);
    *running = (struct running){.image = image, .thread_id = thread_id, .process = known->pid};
    if (!known->pid)
        return;
    g_autofree char *threads = g_strdup_printf("/proc/%d/task", known->pid);
    running->thread = known->pid == number ? thread_id : find(threads, thread_id, NULL);
    if (index < RINGS_WITH_KEPT_FILES)
        keep_files(running);
}

void running_follow_self(struct running *running)
{
    *running = (struct running){.process = getpid(), .thread = gettid()};
    keep_files(running);
}

struct waking running_wake(struct running *self)
{
    uint64_t time = 0, switches = 0, ran = self->ran, waited = self->waited;
    read_schedule(self, &time, &switches);
    read_account(self);
    return (struct waking){time, self->ran - ran, self->waited - waited};
}

/* A thread that waits for a core is mostly where it was woken, and not where it works. So what the
 * samples lack of the account goes to those on a core, and to the others only if there are none. */
static int64_t time_on_core(struct running *running, int64_t period)
{
    int64_t slack = TICK_NS + running->accounted / CHANCE_DIVISOR;
    int64_t lack = running->accounted - running->given;
    if (!running->was_on_core)
        return lack > slack + PATIENCE * period && is_runnable(running) ? period : 0;
    return lack > period + TICK_NS ? MIN(lack - TICK_NS, PATIENCE * period)
                                   : CLAMP(lack + slack + period / 2, 0, period);
}

struct sampled_time running_sample(struct running *running, uint64_t nanoseconds, uint64_t woken)
{
    if (!running->thread)
        return (struct sampled_time){nanoseconds, 0, false};
    bool has_run = read_account(running);
    running->was_asleep &= !has_run;
    running->was_on_core = (has_run || running->was_on_core) && is_on_core(running, woken);
    int64_t period = (int64_t)nanoseconds;
    int64_t cpu = running->turns ? time_on_core(running, period) : running->was_on_core * period;
    int64_t wall = MAX(cpu, period - running->lent);
    running->given += cpu;
    running->lent += wall - period;
    return (struct sampled_time){(uint64_t)wall, (uint64_t)cpu, true};
}
