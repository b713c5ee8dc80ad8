/* Reads the kernel's account of a thread. */
#include "live/running.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "live/mappings.h"

#define OPEN_ACCOUNTS 128 /* those of later rings are opened for each reading */

/* The account of a running thread is brought up to date at each tick, so samples may be ahead of
 * it.
 */
#define TICK_NS 4000000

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

static int open_file(const struct running *running, const char *name)
{
    char path[64];
    g_snprintf(path, sizeof path, "/proc/%d/task/%d/%s", running->process, running->thread, name);
    return open(path, O_RDONLY | O_CLOEXEC);
}

static bool read_text(int fd, char *text, size_t size)
{
    ssize_t count = fd < 0 ? -1 : pread(fd, text, size - 1, 0);
    text[MAX(count, 0)] = '\0';
    return count > 0;
}

static bool read_file(const struct running *running, const char *name, char *text, size_t size)
{
    int fd = open_file(running, name);
    bool is_read = read_text(fd, text, size);
    if (fd >= 0)
        close(fd);
    return is_read;
}

/* Adds to the credit. Returns whether the thread has had a core since the last reading. A kernel
 * that keeps no account gives no turns. */
static bool read_account(struct running *running)
{
    char text[96], *rest = text;
    if (!(running->is_open ? read_text(running->account, text, sizeof text)
                           : read_file(running, "schedstat", text, sizeof text)))
        return true;
    uint64_t ran = g_ascii_strtoull(rest, &rest, 10);
    g_ascii_strtoull(rest, &rest, 10);
    uint64_t turns = g_ascii_strtoull(rest, NULL, 10);
    bool has_run = ran != running->ran || turns != running->turns || !turns;
    running->credit += running->turns && ran > running->ran ? (int64_t)(ran - running->ran) : 0;
    running->ran = ran;
    running->turns = turns;
    return has_run;
}

void running_clear(struct running *running)
{
    if (running->is_open)
        close(running->account);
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
    *running = (struct running){image, thread_id, known->pid, .was_runnable = true};
    if (!known->pid)
        return;
    g_autofree char *threads = g_strdup_printf("/proc/%d/task", known->pid);
    running->thread = known->pid == number ? thread_id : find(threads, thread_id, NULL);
    running->account = index < OPEN_ACCOUNTS ? open_file(running, "schedstat") : -1;
    running->is_open = running->account >= 0;
}

/* A runnable thread may be waiting for a core, so it gets no more than its account has. */
int64_t running_sample(struct running *running, uint64_t nanoseconds)
{
    if (!running->thread)
        return -1;
    if (read_account(running) || running->was_runnable) {
        char text[128];
        const char *name_end =
            read_file(running, "stat", text, sizeof text) ? strrchr(text, ')') : NULL;
        running->was_runnable = name_end && g_str_has_prefix(name_end, ") R");
    }
    if (!running->was_runnable || !running->turns)
        return running->was_runnable ? (int64_t)nanoseconds : 0;
    int64_t given = CLAMP(running->credit + TICK_NS, 0, (int64_t)nanoseconds);
    running->credit -= given;
    return given;
}
