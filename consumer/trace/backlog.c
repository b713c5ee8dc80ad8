/* A pipe through a temporary file. */
#include "trace/backlog.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/target.h"

#define READ_TIMEOUT 20000 /* microseconds */

static void await_room(struct backlog *backlog, const char *cause)
{
    if (!backlog->has_filled)
        notice("the events that wait for the monitors have filled %s, so the program now waits too",
               cause);
    backlog->has_filled = true;
    g_cond_wait(&backlog->changed, &backlog->mutex);
}

/* Starting over whenever it is empty keeps the file small, and in the page cache. */
static void give(struct byte_sink *sink, const void *bytes, size_t count)
{
    struct backlog *backlog = (struct backlog *)sink;
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&backlog->mutex);
    for (size_t done = 0; done < count && !backlog->abandoned && !backlog->cause;) {
        if (backlog->taken == backlog->written)
            backlog->taken = backlog->written = 0;
        uint64_t at = backlog->written % backlog->limit;
        size_t room = backlog->limit - MAX(at, backlog->written - backlog->taken);
        size_t written = write_fully(backlog->fd, (const char *)bytes + done,
                                     MIN(count - done, room), (off_t)at);
        int cause = errno;
        backlog->written += written;
        done += written;
        g_cond_broadcast(&backlog->changed);
        if (written == 0 && backlog->written == 0)
            backlog->cause = cause;
        else if (written == 0)
            await_room(backlog, room ? "the disk" : "--spill-limit");
    }
}

static ssize_t take(struct byte_source *byte_source, void *bytes, size_t count)
{
    struct backlog *backlog = (void *)((char *)byte_source - offsetof(struct backlog, byte_source));
    g_mutex_lock(&backlog->mutex);
    if (backlog->taken == backlog->written && !backlog->ended)
        g_cond_wait_until(&backlog->changed, &backlog->mutex,
                          g_get_monotonic_time() + READ_TIMEOUT);
    uint64_t at = backlog->taken % backlog->limit;
    count = MIN(count, MIN(backlog->written - backlog->taken, backlog->limit - at));
    int cause = backlog->cause ? backlog->cause : backlog->ended ? 0 : EAGAIN;
    g_mutex_unlock(&backlog->mutex);
    errno = cause;
    if (count == 0)
        return cause ? -1 : 0;

    ssize_t got = pread(backlog->fd, bytes, count, (off_t)at);
    if (got > 0) {
        G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&backlog->mutex);
        backlog->taken += (uint64_t)got;
        g_cond_broadcast(&backlog->changed);
    }
    return got;
}

bool backlog_open(struct backlog *backlog, uint64_t limit, bool in_memory, foldt_error **error)
{
    *backlog = (struct backlog){.byte_sink.write = give, .byte_source.read = take, .limit = limit};
    g_mutex_init(&backlog->mutex);
    g_cond_init(&backlog->changed);
    backlog->fd = in_memory ? memfd_create("foldt-backlog", MFD_CLOEXEC) : create_nameless(NULL);
    if (backlog->fd < 0 && in_memory)
        return fail(error, "cannot make a queue of events: %s", g_strerror(errno));
    return backlog->fd >= 0 || fail(error, "cannot make a file to spill to in %s: %s; set TMPDIR",
                                    g_get_tmp_dir(), g_strerror(errno));
}

uint64_t backlog_bytes(struct backlog *backlog)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&backlog->mutex);
    return backlog->written - backlog->taken;
}

void backlog_close(struct backlog *backlog)
{
    if (backlog->fd >= 0)
        close(backlog->fd);
    g_cond_clear(&backlog->changed);
    g_mutex_clear(&backlog->mutex);
}

static void set(struct backlog *backlog, bool *flag)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&backlog->mutex);
    *flag = true;
    g_cond_broadcast(&backlog->changed);
}

void backlog_end(struct backlog *backlog)
{
    set(backlog, &backlog->ended);
}

void backlog_abandon(struct backlog *backlog)
{
    set(backlog, &backlog->abandoned);
}
