/* Another process's memory and files. */
#include "live/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_TRIES 400
#define LOCK_NAP 5000

static const char *advice_on_rights(void)
{
    g_autofree char *scope = NULL;
    g_file_get_contents("/proc/sys/kernel/yama/ptrace_scope", &scope, NULL, NULL);
    return scope && *scope != '0' ? "kernel.yama.ptrace_scope is not 0, so use sudo"
                                  : "be its user, or use sudo";
}

/* The guardian of a foldt that has been killed holds the lock until it has restored the code. */
static bool lock(int memory)
{
    for (int tries = 0; tries < LOCK_TRIES; tries++, g_usleep(LOCK_NAP)) {
        if (flock(memory, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
            return true;
    }
    return false;
}

bool remote_open(struct remote *remote, pid_t pid, foldt_error **error)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/mem", pid);
    *remote = (struct remote){pid, open(path, O_RDWR | O_CLOEXEC), NULL};
    int cause = errno;
    /* If the process execs a privileged program meanwhile, this descriptor no longer reads it. */
    if (remote->memory >= 0 && (remote->view = view_of_process(pid)))
        return lock(remote->memory) ||
               fail(error, "another foldt is attached to process %d; one can be at a time", pid);
    if (remote->memory >= 0 || cause == ENOENT || cause == ESRCH)
        return fail(error, "there is no process %d", pid);
    if (cause == EACCES || cause == EPERM)
        return fail(error, "only someone who could debug process %d may attach to it; %s", pid,
                    advice_on_rights());
    return fail(error, "cannot open %s: %s", path, g_strerror(cause));
}

void remote_close(struct remote *remote)
{
    if (remote->memory >= 0)
        close(remote->memory);
    remote->memory = -1;
    g_clear_pointer(&remote->view, view_unref);
}

bool remote_read(const struct remote *remote, uint64_t address, void *bytes, size_t count)
{
    return pread(remote->memory, bytes, count, (off_t)address) == (ssize_t)count;
}

bool remote_write(const struct remote *remote, uint64_t address, const void *bytes, size_t count)
{
    return pwrite(remote->memory, bytes, count, (off_t)address) == (ssize_t)count;
}

/* Reading an unmapped address fails while the memory exists, and gives end of file afterwards. */
bool remote_is_gone(const struct remote *remote)
{
    return pread(remote->memory, &(char){0}, 1, 0) == 0;
}

/* The process may be another user's, and could offer any file for us to write with our rights. */
int remote_open_area(const struct remote *remote, int fd)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/fd/%d", remote->pid, fd);
    int handle = open(path, O_PATH | O_CLOEXEC);
    if (handle < 0)
        return -1;
    g_autofree char *own = g_strdup_printf("/proc/self/fd/%d", handle);
    g_autofree char *name = g_file_read_link(own, NULL);
    struct stat file;
    bool is_fit = g_strcmp0(name, "/memfd:foldt" DELETED) == 0 && fstat(handle, &file) == 0 &&
                  S_ISREG(file.st_mode) && file.st_size == 0;
    int area = is_fit ? open(own, O_RDWR | O_CLOEXEC) : -1;
    int cause = is_fit && area < 0 ? errno : ESTALE;
    close(handle);
    if (area >= 0 && fcntl(area, F_GET_SEALS) == 0)
        return area;
    if (area >= 0)
        close(area);
    errno = cause;
    return -1;
}

GStrv remote_command(pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/cmdline", pid), *words = NULL;
    size_t length = 0;
    g_file_get_contents(path, &words, &length, NULL);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, length ? words : "");
    for (size_t at = length ? strlen(words) + 1 : 0; at < length; at += strlen(words + at) + 1)
        g_strv_builder_add(builder, words + at);
    return g_strv_builder_end(builder);
}
