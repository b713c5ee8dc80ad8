/* Another process's memory and files. */
#include "attach/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PAGE 4096

static char *proc_path(pid_t pid, const char *name)
{
    return g_strdup_printf("/proc/%d/%s", pid, name);
}

static const char *advice_on_rights(void)
{
    g_autofree char *scope = NULL;
    g_file_get_contents("/proc/sys/kernel/yama/ptrace_scope", &scope, NULL, NULL);
    return scope && *scope != '0' ? "kernel.yama.ptrace_scope is not 0, so use sudo"
                                  : "be its user, or use sudo";
}

bool remote_open(struct remote *remote, pid_t pid, foldt_error **error)
{
    g_autofree char *path = proc_path(pid, "mem");
    *remote = (struct remote){pid, open(path, O_RDWR | O_CLOEXEC)};
    int cause = errno;
    if (remote->memory >= 0)
        return flock(remote->memory, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
               fail(error, "another foldt is attached to process %d; one can be at a time", pid);
    if (cause == ENOENT || cause == ESRCH)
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
}

bool remote_read(const struct remote *remote, uint64_t address, void *bytes, size_t count)
{
    return pread(remote->memory, bytes, count, (off_t)address) == (ssize_t)count;
}

bool remote_write(const struct remote *remote, uint64_t address, const void *bytes, size_t count)
{
    return pwrite(remote->memory, bytes, count, (off_t)address) == (ssize_t)count;
}

/* While the memory is there, an address that is not mapped gives an error instead. */
bool remote_is_gone(const struct remote *remote)
{
    return pread(remote->memory, &(char){0}, 1, 0) == 0;
}

static void mapping_clear(void *mapping)
{
    g_free(((struct mapping *)mapping)->path);
}

GArray *remote_mappings(const struct remote *remote)
{
    GArray *mappings = g_array_new(false, false, sizeof(struct mapping));
    g_array_set_clear_func(mappings, mapping_clear);
    g_autofree char *path = proc_path(remote->pid, "maps"), *text = NULL;
    g_file_get_contents(path, &text, NULL, NULL);
    struct mapping first = {0};
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        /* "start-end rwxp offset device inode path" */
        char *name = strchr(line, '/'), *at = line;
        uint64_t start = g_ascii_strtoull(at, &at, 16);
        uint64_t end = name ? g_ascii_strtoull(at + 1, &at, 16) : 0;
        if (!name || name - at < 6 || at[4] != 'p')
            continue;
        bool is_same = first.path && strcmp(first.path, name) == 0;
        if (g_ascii_strtoull(at + 6, NULL, 16) == 0 && !(is_same && start - first.end < PAGE * 512))
            first = (struct mapping){start, end, name};
        if (at[3] != 'x' || !first.path || strcmp(first.path, name) != 0)
            continue;
        first.path = g_strdup(name);
        g_array_append_val(mappings, first);
        first.path = NULL;
    }
    return mappings;
}

/* The first page has the headers and the build id. */
static bool starts_with(const char *path, const char page[PAGE])
{
    struct stat file;
    char own[PAGE] = {0};
    int fd = stat(path, &file) == 0 && S_ISREG(file.st_mode)
                 ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)
                 : -1;
    bool same = fd >= 0 && read(fd, own, PAGE) > 0 && memcmp(own, page, PAGE) == 0;
    if (fd >= 0)
        close(fd);
    return same;
}

char *remote_file(const struct remote *remote, const struct mapping *mapping)
{
    char *paths[] = {
        g_strdup_printf("/proc/%d/root%s", remote->pid, mapping->path),
        g_strdup(mapping->path),
        proc_path(remote->pid, "exe"),
        g_strdup_printf("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, remote->pid, mapping->start,
                        mapping->end),
    };
    char page[PAGE], *found = NULL;
    bool is_read = remote_read(remote, mapping->start, page, PAGE);
    for (size_t i = 0; i < G_N_ELEMENTS(paths); i++) {
        if (!found && is_read && starts_with(paths[i], page))
            found = g_steal_pointer(&paths[i]);
        g_free(paths[i]);
    }
    return found ? found
                 : g_strconcat(mapping->path,
                               g_str_has_suffix(mapping->path, DELETED) ? "" : DELETED, NULL);
}

/* The process may be another user's, and offer any file to be written with our rights. */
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
    g_autofree char *path = proc_path(pid, "cmdline"), *words = NULL;
    size_t length = 0;
    g_file_get_contents(path, &words, &length, NULL);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, length ? words : "");
    for (size_t at = length ? strlen(words) + 1 : 0; at < length; at += strlen(words + at) + 1)
        g_strv_builder_add(builder, words + at);
    return g_strv_builder_end(builder);
}
